package main

import (
	"flag"
	"runtime"
	"runtime/debug"
)

func setupVersion(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.jsonFlag(flags)
	return func([]string) (bool, error) {
		// The go command stamps a build with the module's version, or with its commit.
		version, platform := "(devel)", runtime.GOOS+"/"+runtime.GOARCH
		if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
			version = info.Main.Version
		}
		return true, e.print(map[string]string{"version": version, "go": runtime.Version(), "platform": platform}, func() {
			e.printf("chatperm %s %s %s\n", version, runtime.Version(), platform)
		})
	}
}
