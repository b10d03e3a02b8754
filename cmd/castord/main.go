// Castord is a routing daemon for ad hoc Wi-Fi meshes.
package main

import (
	"context"
	"os"

	"castor/internal/operator/cli"
)

func main() {
	os.Exit(cli.Main(context.Background(), os.Args[1:], cli.Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}
