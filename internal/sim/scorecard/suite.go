package main

type sets = []string

// suite is every case, with each group's together. A changed case no longer finds its runs in the cache.
var suite = []scenarioCase{
	// group, name, scenario, engine, sets, whether goodput matters, seconds for one run
	{"table1", "moving", "table1", builtIn, sets{"duration=100s"}, false, 4},
	{"table1", "static", "table1", builtIn, sets{"duration=100s", "mobility.model=static"}, false, 2},
	{"table1", "11-mbit", "table1", builtIn, sets{"duration=100s", "radio.rate=11"}, false, 4},

	{"attacks", "blackholes-moving", "blackholes-moving", builtIn, sets{"duration=100s"}, false, 5},
	{"attacks", "grayholes-moving", "grayholes-moving", builtIn, sets{"duration=100s"}, false, 5},
	{"attacks", "blackhole", "blackhole", builtIn, nil, false, 2},
	{"attacks", "wormhole", "wormhole", builtIn, nil, false, 4},
	{"attacks", "tunnel", "tunnel", builtIn, nil, false, 3},
	{"attacks", "rushing", "rushing", builtIn, nil, false, 3},
	{"attacks", "tamper", "tamper", builtIn, nil, false, 4},
	{"attacks", "early-replay", "early-replay", builtIn, nil, false, 3},
	{"attacks", "slow-flood", "slow-flood", builtIn, nil, false, 4},

	{"flows", "20-moving", "table1", builtIn, sets{"duration=60s", "traffic.flows=20"}, false, 6},
	{"flows", "hu", "hu", builtIn, sets{"duration=60s"}, false, 4},
	{"flows", "crowd", "crowd", builtIn, nil, false, 2},
	{"flows", "overload", "load", builtIn, sets{"traffic.rate=64"}, true, 3},

	{"multicast", "groups-of-5", "multicast", builtIn, sets{"duration=60s"}, false, 4},
	{"multicast", "group-of-20", "multicast", builtIn, sets{"duration=60s", "traffic.flows=1", "traffic.group_size=20"}, false, 4},
}
