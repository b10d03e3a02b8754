//go:build ns3 && !race

package main

import (
	"testing"

	"castor/internal/sim"
)

func TestATrialOnNS3(t *testing.T) { trial(t, sim.NS3) }
