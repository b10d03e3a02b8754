// Fake serves castord's page for a made-up mesh, to the browser tests and for work on the page.
// It prints the page's URL. Each line of its input changes the mesh, and the input's end stops it.
package main

import (
	"bufio"
	"flag"
	"fmt"
	"log"
	"net/netip"
	"os"
	"time"

	"castor/internal/operator/serve"
	"castor/internal/operator/web"
)

func main() {
	address := netip.MustParseAddrPort("127.0.0.1:0")
	flag.TextVar(&address, "listen", address, "where to serve")
	nodes := flag.Int("nodes", 25, "the size of the mesh; a large one has every kind of trouble")
	flag.Parse()

	listener, err := serve.ListenTCP(address, "")
	if err != nil {
		log.Fatal(err)
	}
	mesh := newMesh(*nodes)
	for _, change := range flag.Args() {
		mesh.change(change)
	}
	web.NewSite(mesh, web.Pace{Fresh: 300 * time.Millisecond}).Serve(listener, nil)
	fmt.Printf("http://%s/\n", listener.Addr())
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		mesh.change(input.Text())
	}
}
