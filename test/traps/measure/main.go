// Measure reads a trial as JSON, and prints its runs likewise. A trap builds
// it with an overlay, to run a core whose source is edited.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"castor/test/traps"
)

func main() {
	if err := measure(); err != nil {
		fmt.Fprintln(os.Stderr, "measure:", err)
		os.Exit(1)
	}
}

func measure() error {
	var trial traps.Trial
	if err := json.NewDecoder(os.Stdin).Decode(&trial); err != nil {
		return err
	}
	runs, err := trial.Run(context.Background())
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(runs)
}
