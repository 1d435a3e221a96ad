// This program is the sample in the README.
package main

import (
	"fmt"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

func main() {
	az := chatperm.New(chatperm.DefaultPolicy())

	general := chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
	bond := general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)
	eve := chatperm.User{ID: "eve"}

	fmt.Println(az.Allowed(bond, permission.CreateMessage, general))      // true
	fmt.Println(az.Explain(eve, permission.ReadChannel, general).Message) // you are not a member of this channel
}
