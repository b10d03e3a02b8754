package bench

// Row is one figure of the benchmark.
type Row struct {
	Name    string `json:"name"`
	Unit    string `json:"unit"`
	Meaning string `json:"meaning"`
	// Floor is what Castor must reach, or nil.
	Floor *Floor `json:"floor"`
}

var (
	userspacePeers = []Contender{WireGuard, Yggdrasil}
	// The rows for speed leave out the peers that are here for their routing alone.
	forwarders = []Contender{Castor, WireGuard, Yggdrasil, Babel, Kernel}
	// Only these speak unasked.
	talkers = []Contender{Castor, WireGuard, Yggdrasil, Babel, FastBabel, BatmanIV, BatmanV}
	// Only these find routes by themselves.
	routers = []Contender{Castor, Yggdrasil, Babel, FastBabel, BatmanIV, BatmanV}
)

// The floors that several rows share.
var (
	fasterThanPeers = atLeast(1.2, userspacePeers...)
	busyMemory      = atMost(24)
	fewFrames       = atMost(790)
)

var catalog = []experiment{
	{forwarders, []Row{
		{"tcp-1hop", "Mbit/s", "TCP over one hop", fasterThanPeers},
	}, tcpOverOneHop("tcp-1hop", asUsual)},
	{[]Contender{Castor}, []Row{
		{"plain-1hop", "Mbit/s", "TCP over one hop, with plain_tun set", nil},
	}, tcpOverOneHop("plain-1hop", withoutOffloads)},
	{forwarders, []Row{
		{"tcp-3hops", "Mbit/s", "TCP over three hops", fasterThanPeers},
		{"cpu-3hops", "ms/MB", "processor time of all daemons during tcp-3hops", nil},
		{"memory-busy", "MB", "peak resident memory of any daemon during tcp-3hops", busyMemory},
	}, tcpOverThreeHops("tcp-3hops", "cpu-3hops", "memory-busy", asUsual)},
	{forwarders, []Row{
		{"mtu2304-1hop", "Mbit/s", "TCP over one hop with an MTU of 2304", fasterThanPeers},
	}, tcpOverOneHop("mtu2304-1hop", withMTU(2304))},
	{forwarders, []Row{
		{"mtu2304-3hops", "Mbit/s", "TCP over three hops with an MTU of 2304", fasterThanPeers},
		{"mtu2304-cpu", "ms/MB", "processor time of all daemons during mtu2304-3hops", nil},
		{"mtu2304-memory", "MB", "peak resident memory of any daemon during mtu2304-3hops", busyMemory},
	}, tcpOverThreeHops("mtu2304-3hops", "mtu2304-cpu", "mtu2304-memory", withMTU(2304))},
	{forwarders, []Row{
		{"mtu9000-1hop", "Mbit/s", "TCP over one hop with an MTU of 9000", fasterThanPeers},
	}, tcpOverOneHop("mtu9000-1hop", withMTU(9000))},
	{forwarders, []Row{
		{"mtu9000-3hops", "Mbit/s", "TCP over three hops with an MTU of 9000", fasterThanPeers},
		{"mtu9000-cpu", "ms/MB", "processor time of all daemons during mtu9000-3hops", nil},
		{"mtu9000-memory", "MB", "peak resident memory of any daemon during mtu9000-3hops", busyMemory},
	}, tcpOverThreeHops("mtu9000-3hops", "mtu9000-cpu", "mtu9000-memory", withMTU(9000))},
	{forwarders, []Row{
		{"udplink-1hop", "Mbit/s", "TCP over one hop with Castor's links over UDP", fasterThanPeers},
	}, tcpOverOneHop("udplink-1hop", overUDP)},
	{forwarders, []Row{
		{"udplink-3hops", "Mbit/s", "TCP over three hops with Castor's links over UDP", fasterThanPeers},
		{"udplink-cpu", "ms/MB", "processor time of all daemons during udplink-3hops", nil},
		{"udplink-memory", "MB", "peak resident memory of any daemon during udplink-3hops", busyMemory},
	}, tcpOverThreeHops("udplink-3hops", "udplink-cpu", "udplink-memory", overUDP)},
	{forwarders, []Row{
		{"udp-3hops", "kpkt/s", "64-byte datagrams that arrive over three hops", atLeast(1, userspacePeers...)},
	}, smallDatagrams},
	{forwarders, []Row{
		{"ping-3hops", "ms", "round trip over three idle hops", atMost(1, userspacePeers...)},
	}, idlePing},
	{forwarders, []Row{
		{"air-payload", "%", "TCP payload as a share of all bytes sent, per hop", atLeast(89)},
		{"air-frames", "per MB", "frames for each MB of TCP payload and hop, all ACKs included", fewFrames},
	}, airtime},
	{forwarders, []Row{
		{"shaped-tcp", "Mbit/s", "TCP over three links of 20 Mbit/s", atLeast(0.93, Kernel)},
		{"shaped-ping", "ms", "round trip during shaped-tcp", atMost(1.5, Kernel)},
	}, shapedLinks},
	{forwarders, []Row{
		{"shaped-frames", "per MB", "air-frames over three links of 20 Mbit/s", fewFrames},
	}, shapedFrames},
	{talkers, []Row{
		{"memory-idle", "MB", "peak resident memory of any daemon in an idle 4 by 4 grid", atMost(16)},
		{"idle-cpu", "% core", "processor use of the busiest daemon in that grid", atMost(0.2)},
		{"idle-bytes", "B/s", "what the most talkative node in that grid sends", atMost(100)},
	}, idleGrid},
	{[]Contender{Castor}, []Row{
		{"memory-flows", "MB", "peak resident memory of any daemon while one relays 1,000 flows", atMost(48)},
		{"cost-flows", "times", "a relay's processor time per packet with 1,000 flows, over that with 100", atMost(1.5)},
	}, manyFlows},
	{[]Contender{Castor}, []Row{
		{"cost-neighbors", "times", "a relay's processor time per packet with 30 neighbours, over that with 3", atMost(1.5)},
	}, manyNeighbors},
	{routers, []Row{
		{"cold-start", "s", "from starting the daemons to the first reply over seven hops", atMost(3)},
	}, coldStart},
	{routers, []Row{
		{"cut-silence", "s", "longest wait for a reply after the relay in use is cut off", atMost(2)},
		{"cut-loss", "%", "pings lost after that", atMost(1)},
	}, relayFault("cut", cutOff)},
	{routers, []Row{
		{"blackhole-silence", "s", "longest wait for a reply after the relay in use drops all data", atMost(2)},
		{"blackhole-loss", "%", "pings lost after that", atMost(1)},
	}, relayFault("blackhole", dropShare(1))},
	{routers, []Row{
		{"grayhole-silence", "s", "longest wait for a reply after the relay in use drops half the data", atMost(2)},
		{"grayhole-loss", "%", "pings lost after that", atMost(1)},
	}, relayFault("grayhole", dropShare(0.5))},
	{routers, []Row{
		{"moving", "%", "pings answered among moving nodes", nil},
		{"moving-deliverable", "%", "share of that time for which a path existed", nil},
	}, moving("moving", 0)},
	{routers, []Row{
		{"moving-blackholes", "%", "pings answered among moving nodes, of which a fifth are blackholes", atLeast(90)},
		{"moving-blackholes-deliverable", "%", "share of that time for which a path of honest nodes existed", nil},
	}, moving("moving-blackholes", 0.2)},
	{routers, []Row{
		{"detour-tcp", "Mbit/s", "TCP where a direct link of 2 Mbit/s lies beside two hops of 30 Mbit/s", nil},
	}, fastDetour},
}

// Rows lists all rows, in the order of a report.
func Rows() []Row {
	var rows []Row
	for _, e := range catalog {
		rows = append(rows, e.rows...)
	}
	return rows
}
