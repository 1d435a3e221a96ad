package policyfile_test

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/chatperm/chatperm/policyfile"
)

func Example() {
	p, err := policyfile.Read("policy.json", strings.NewReader(`{
		"version": 1, // comments are fine
		"grants": {"livestream:example": {"user": ["!Add-Links",]}},
	}`))
	if err != nil {
		log.Fatal(err)
	}
	if err := policyfile.Write(os.Stdout, p); err != nil {
		log.Fatal(err)
	}
	// Output:
	// {
	//   "version": 1,
	//   "grants": {
	//     "livestream:example": {"user": ["!add-links"]}
	//   }
	// }
}

func ExampleError() {
	_, err := policyfile.Read("policy.json", strings.NewReader(`{"version": 1, "grants": {"team": {"user": ["send-message"]}}}`))
	fmt.Println(err)
	// Output: policy.json:1:45: "user" in "team": "send-message" is a capability, not a permission; did you mean "create-message"?
}
