package forward

import "castor/internal/base/fair"

// Usage lists the router's tables. Of those that each flow has, it gives the fullest.
// It counts what is there, and does not ask the quotas that should bound it.
func (r *Router) Usage() []fair.Usage {
	var kibibytes, trees, hops, flowRecords, backlog, delayed, parked int
	measure := func(f *flow) {
		trees, hops, flowRecords = max(trees, len(f.trees)), max(hops, len(f.hops)), max(flowRecords, f.records)
	}
	for f := range r.flows.Values() {
		kibibytes += f.weight()
		measure(f)
	}
	for _, o := range r.own {
		backlog = max(backlog, len(o.backlog.waiting))
		measure(&o.flow)
	}
	for _, rec := range r.records {
		if rec.delayed != nil {
			delayed++
		}
	}
	for _, w := range r.parked {
		parked += len(w.messages)
	}
	return []fair.Usage{
		{Name: "flow_kib", Used: kibibytes, Limit: maxFlowKiB},
		{Name: "flow_trees", Used: trees, Limit: maxTrees},
		{Name: "flow_hops", Used: hops, Limit: maxHops},
		{Name: "flow_pkts", Used: flowRecords, Limit: maxFlowRecords},
		{Name: "flow_backlog", Used: backlog, Limit: maxBacklog},
		{Name: "origins", Used: len(r.seniors) + r.newcomers.Len(), Limit: maxSeniors + maxNewcomers},
		{Name: "pkts", Used: len(r.records), Limit: maxRecords},
		{Name: "delayed_pkts", Used: delayed, Limit: maxDelayed},
		{Name: "parked_pkts", Used: parked, Limit: maxParked},
	}
}
