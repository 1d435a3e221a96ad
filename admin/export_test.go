package admin

import (
	"net/http"
	"slices"
)

// Routes lists, as "METHOD /pattern", all that a handler of this package serves.
func Routes(h http.Handler) (routes []string) {
	for pattern, m := range h.(*handler).routes {
		for method := range m {
			routes = append(routes, method+" "+pattern)
		}
	}
	slices.Sort(routes)
	return routes
}
