module github.com/chatperm/chatperm/examples/chatserver

go 1.25

require (
	github.com/coder/websocket v1.8.15
	github.com/golang-jwt/jwt/v5 v5.3.1
	github.com/chatperm/chatperm v0.0.0
)

replace github.com/chatperm/chatperm => ../..
