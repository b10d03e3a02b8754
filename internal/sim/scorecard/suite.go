package main

type sets = []string

// attacked gives a static mesh 10 s to settle, and measures from 5 s after the attack's start.
func attacked(more ...string) sets {
	return append(sets{"attack.start=10s", "measure_from=15s", "duration=35s"}, more...)
}

// brief halves a scenario on ns-3, which runs only a few times faster than real time.
func brief(more ...string) sets {
	return append(sets{"warmup=10s", "measure_from=5s", "duration=15s"}, more...)
}

// suite is every case, with each group's together. A changed case no longer finds its runs in the cache.
var suite = []scenarioCase{
	// group, name, scenario, engine, sets, whether goodput matters, seconds for one run
	{"table1", "moving", "table1", builtIn, sets{"duration=60s"}, false, 3},
	{"table1", "static", "table1", builtIn, sets{"duration=60s", "mobility.model=static"}, false, 1},
	{"table1", "20%-blackholes", "blackholes-moving", builtIn, sets{"duration=60s"}, false, 3},
	{"table1", "50%-blackholes", "blackholes-moving", builtIn, sets{"duration=60s", "attack.blackhole.share=0.5"}, false, 3},
	{"table1", "200-nodes", "scale", builtIn, sets{"duration=30s", "nodes=200"}, false, 4},

	{"attacks", "blackhole", "blackhole", builtIn, attacked(), false, 1},
	{"attacks", "grayhole", "grayhole", builtIn, attacked(), false, 1},
	{"attacks", "wormhole", "wormhole", builtIn, sets{"measure_from=25s", "duration=40s"}, false, 10},
	{"attacks", "tunnel", "tunnel", builtIn, attacked(), false, 2},
	{"attacks", "rushing", "rushing", builtIn, attacked(), false, 1},
	{"attacks", "pass-probes", "pass-probes", builtIn, attacked(), false, 1},
	{"attacks", "informed-rushing", "informed-rushing", builtIn, attacked(), false, 2},
	{"attacks", "sybil", "sybil", builtIn, attacked("attack.sybil.identities=24"), false, 3},
	{"attacks", "stolen-credit", "stolen-credit", builtIn, attacked(), false, 2},
	{"attacks", "delay", "delay", builtIn, attacked(), false, 1},
	{"attacks", "tamper", "tamper", builtIn, attacked(), false, 2},
	{"attacks", "late-replay", "late-replay", builtIn, attacked(), false, 2},
	{"attacks", "decoy", "decoy", builtIn, attacked(), false, 2},
	{"attacks", "trust-abuse", "trust-abuse", builtIn, attacked(), false, 1},
	{"attacks", "flood-replay", "flood-replay", builtIn, attacked(), false, 2},
	{"attacks", "loop", "loop", builtIn, attacked(), false, 1},
	{"attacks", "selective-jammer", "selective-jammer", builtIn, attacked(), false, 1},
	{"attacks", "minted-flood", "minted-flood", builtIn, attacked(), false, 3},

	{"flows", "25-static", "many-flows", builtIn, sets{"duration=30s"}, false, 4},
	{"flows", "25-moving-blackholes", "many-flows", builtIn, sets{"duration=30s", "mobility.model=waypoint", "attack.blackhole.share=0.2"}, false, 6},
	{"flows", "50-moving-blackholes", "many-flows", builtIn, sets{"duration=25s", "traffic.flows=50", "mobility.model=waypoint", "attack.blackhole.share=0.2"}, false, 6},
	{"flows", "100-static", "many-flows", builtIn, sets{"duration=25s", "traffic.flows=100"}, true, 6},
	{"flows", "gateway", "gateway", builtIn, sets{"duration=25s"}, false, 5},
	{"flows", "gateways", "gateways", builtIn, sets{"duration=20s"}, false, 20},
	{"flows", "all-to-all", "all-to-all", builtIn, nil, false, 3},
	{"flows", "call-moving", "call", builtIn, sets{"mobility.model=waypoint"}, false, 1},
	{"flows", "download", "download", builtIn, nil, true, 1},
	{"flows", "overload", "load", builtIn, sets{"duration=25s", "traffic.rate=64"}, true, 2},
	{"flows", "surge", "surge", builtIn, sets{"traffic.surge={from='5s',until='15s'}", "measure_from=25s", "duration=32s"}, false, 7},

	{"ns3", "call", "g-call", ns3, brief(), false, 12},
	{"ns3", "call-walking-mixed", "g-call", ns3, brief("mobility.model=waypoint", "radio.raspberry-pi.share=0.5"), false, 12},
	{"ns3", "call-pi-no-fading", "g-call", ns3, brief("radio.driver=raspberry-pi", "radio.fading=0"), false, 9},
	{"ns3", "call-blackholes", "g-call", ns3, brief("attack.blackhole.share=0.2"), false, 16},
	{"ns3", "three-calls", "g-call", ns3, brief("traffic.flows=3"), false, 18},
	{"ns3", "gateway", "g-gateway", ns3, brief(), false, 19},
	{"ns3", "download", "g-download", ns3, brief(), true, 9},
	{"ns3", "download-n-two-radios", "g-download", ns3, brief("radio.standard=n", "radio.count=2", "nodes=16", "side=360", "duration=10s"), true, 12},

	{"multicast", "groups-of-5", "multicast", builtIn, sets{"duration=40s", "measure_from=10s"}, false, 4},
	{"multicast", "groups-of-5-static", "multicast", builtIn, sets{"duration=40s", "measure_from=10s", "mobility.model=static"}, false, 4},
	{"multicast", "groups-of-5-settled", "multicast", builtIn, sets{"duration=75s", "measure_from=45s", "mobility.model=static"}, false, 6},
	{"multicast", "positions", "positions", builtIn, nil, false, 4},

	{"poor-links", "87-nodes", "community", builtIn, nil, false, 1},
	{"poor-links", "87-nodes-1-mbit", "community", builtIn, sets{"radio.rate=1"}, false, 2},
	{"poor-links", "40-nodes-call", "community", builtIn, sets{"nodes=40", "duration=30s", "traffic={pattern='calls',flows=1,rate=50,payload=160}"}, false, 1},
	{"poor-links", "40-nodes-pi", "community", builtIn, sets{"nodes=40", "radio.driver=raspberry-pi"}, false, 1},
}
