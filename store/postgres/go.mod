module github.com/chatperm/chatperm/store/postgres

go 1.25.0

require (
	github.com/jackc/pgx/v5 v5.13.0
	github.com/chatperm/chatperm v0.0.0-20261224185524-0681ebd03eab
	pgregory.net/rapid v1.3.0
)

require (
	github.com/jackc/pgpassfile v1.0.0 // indirect
	github.com/jackc/pgservicefile v0.0.0-20240606120523-5a60cdf6a761 // indirect
	github.com/jackc/puddle/v2 v2.2.3 // indirect
	golang.org/x/sync v0.22.0 // indirect
	golang.org/x/text v0.41.0 // indirect
)

// Hosts ignore this line, so the version above must be a real commit that has all
// that this module uses.
replace github.com/chatperm/chatperm => ../..
