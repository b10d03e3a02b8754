package control

// The servers' parsers, for the fuzzer, which needs no socket.
var (
	Respond = respond
	Scrape  = scrape
)
