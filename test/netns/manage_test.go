//go:build netns

package netns

import (
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"castor/internal/host/problem"
	"castor/internal/lab"
	"castor/internal/lab/topology"
	"castor/internal/trust/order"
)

func TestALostDeviceIsPutOutAndTheSecretChanged(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-b-c-lost b-absent c-new"))
	for _, name := range []string{"a", "b", "c", "lost", "absent"} {
		must(t, m.Node(name).Start())
	}
	op, former := m.managerAt("a"), m.status("a").Mesh
	eventually(t, patience, "a has heard of all", func() bool { return len(op.states()) == 5 })
	m.shutDown("lost")
	m.shutDown("absent")

	op.refused("this secret is for mesh", "expel", "lost", "--secret-file", op.newSecret)
	mustContain(t, op.order("expel", "lost", "--secret-file", op.secret), "3 of 3 nodes followed", "Absent", "absent")
	must(t, m.Node("lost").Start())
	eventually(t, patience, "c refuses the lost device", func() bool { return m.hasStranger("c", "revoked") })

	mustContain(t, op.order("members", op.members), "has 3 nodes")
	withoutOutage(t, func() {
		mustContain(t, op.order(op.changeSecret()...), "Step 3 of 3", "init --new-keys", "absent", "--ssid castor-"+former)
	}, m.streams("a", m.Node("c"))...)
	eventually(t, patience, "the lost device is a stranger", func() bool { return m.hasStranger("c", "other_mesh") })
	m.mustKeepAddresses("a", "b", "c")
	if m.status("c").Mesh == former || m.status("lost").Mesh != former || len(m.status("c").Problems) > 0 {
		t.Errorf("c is in the mesh %s, with the problems %v", m.status("c").Mesh, m.status("c").Problems)
	}
	if m.reloadWith("b"); m.status("b").Reload.Error != "" {
		t.Error(m.status("b").Reload.Error)
	}

	m.restart("a")
	m.awaitReply(m.stream("a", "c"), 0)
	if got := op.states(); got["absent"] != "absent" || got["lost"] != "" {
		t.Errorf("after a restart, a knows %v", got)
	}
	m.castord("absent", "init", "--new-keys", "--secret-file", op.newSecret)
	m.mustKeepAddresses("absent")
	must(t, m.Node("absent").Start())
	must(t, m.Node("new").Init(newSecret))
	must(t, m.Node("new").Start())
	eventually(t, patience, "the new node has the mesh's IPv6 prefix", func() bool {
		status, err := m.Node("new").Status()
		return err == nil && status.IPv6.String()[:14] == m.Node("a").IPv6.String()[:14] && len(status.Neighbors) == 1
	})
	must(t, m.Node("new").LoadAddresses())
	m.mustCarry("absent", "new")
	want := map[string]string{"a": "followed", "b": "followed", "c": "followed", "absent": "followed", "new": "followed"}
	if got := op.states(); !maps.Equal(got, want) {
		t.Errorf("the nodes are %v", got)
	}
}

func (m *mesh) step(name string) order.Step {
	m.t.Helper()
	if o := m.status(name).Order; o != nil {
		return o.Step
	}
	return order.Steady
}

func TestAChangeOfSecretOutlastsABadDiskAndPowerCuts(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-b-c"))
	disk := m.moveToDisk("c")
	must(t, m.Start())
	m.awaitNeighbors()
	op, former := m.managerAt("a"), m.status("a").Mesh
	op.order("members", op.members)

	disk.remount("ro")
	op.refused("c: it can't store the order", op.changeSecret("--wait", "2s")...)
	op.refused("middle of a change", "expel", "c", "--secret-file", op.secret)
	if problems := m.status("c").Problems; !slices.ContainsFunc(problems, func(p problem.Problem) bool { return strings.Contains(p.Text, "remount,rw") }) {
		t.Errorf("c has the problems %v", problems)
	}
	m.mustCarry("a", "c")
	op.refused("c may have the keys of that secret already", op.changeSecret("--without", "c")...)
	disk.remount("rw")
	mustContain(t, op.order("cancel", "--secret-file", op.secret), "3 of 3 nodes followed")
	op.refused("was given up", op.changeSecret()...)
	must(t, os.WriteFile(op.newSecret, []byte(newSecret+" again"), 0o600))

	// The operator's machine and all nodes lose power as soon as b has new keys, wherever the others are then.
	command, err := m.Host("a").Start(exec.Command(castord, append([]string{"mesh", "--dir", m.Node("a").Dir}, op.changeSecret()...)...))
	must(t, err)
	eventually(t, patience, "b has been given new keys", func() bool { return m.step("b") != order.Steady || m.status("b").Mesh != former })
	command.Kill()
	for _, node := range m.Nodes {
		node.Daemon.Kill()
	}
	must(t, m.Start())
	m.awaitNeighbors()
	m.mustCarry("a", "c")
	op.order(op.changeSecret()...)
	for _, node := range m.Nodes {
		if m.step(node.Name) != order.Steady || m.status(node.Name).Mesh == former {
			t.Errorf("%s is at %+v", node.Name, m.status(node.Name).Order)
		}
	}
	m.mustCarry("c", "a")
}

func TestAMeshMovesToAnOfflineAuthorityWhichChangesTheAdmissionKey(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b-c-thief b-away c-late")
	op, ca := m.managerAt("a"), newOffice(t, castord)
	m.shutDown("late")
	op.order("members", op.members)
	ca.run("adopt", op.members, "--out", ca.file("adopt.orders"))
	op.refused("this secret is for mesh", "apply", ca.file("adopt.orders"), "--secret-file", op.newSecret)
	withoutOutage(t, func() { op.order("apply", ca.file("adopt.orders"), "--secret-file", op.secret) }, m.streams("a", m.Node("c"))...)
	op.refused("offline authority", "expel", "thief", "--secret-file", op.secret)

	m.castord("late", "init", "--request", ca.file("late.request"))
	ca.run("sign", ca.file("late.request"))
	m.castord("late", "init", "--new-keys", "--certificate", ca.file("late.cert"))
	m.mustKeepAddresses("a", "b", "c", "away", "late")
	must(t, m.Node("late").Start())
	m.awaitNeighbors()
	m.mustCarry("late", "a")

	m.shutDown("away")
	ca.run("revoke", "thief")
	m.castord("a", "revoke", ca.file("revocations.toml"))
	ca.run("rekey", "--out", ca.file("rekey.orders"))
	withoutOutage(t, func() {
		op.refused("it does not answer", "apply", ca.file("rekey.orders"), "--wait", "1s")
		mustContain(t, op.order("apply", ca.file("rekey.orders"), "--force"), "4 of 4 nodes followed", "Left behind", "away")
	}, m.streams("a", m.Node("c"))...)
	eventually(t, patience, "the thief lacks the admission key", func() bool { return m.hasStranger("c", "other_mesh") })
	op.refused("other keys", "apply", ca.file("adopt.orders"))

	must(t, m.Node("away").Start())
	mustContain(t, m.managerAt("away").order("apply", ca.file("rekey.orders")), "has caught up")
	m.mustCarry("away", "late")
}

func TestPhonesAndDistantSitesNoticeNoChangeOfSecret(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("dhclient"); err != nil {
		t.Fatalf(`%v: run "make test-netns", which unpacks it`, err)
	}
	c := &campus{internet(t, "a-hub far", []string{"hub", "far"}, "switch", "phone"), map[string]*phone{}}
	c.castord("hub", "init", "--listen", "4777")
	c.castord("far", "init", "--peer", hub4)
	c.serve("lan", "a")
	c.run()
	c.awaitUDPLink("far", "hub")
	c.join("phone", "lan")
	op := c.managerAt("far")
	op.order("members", op.members)
	withoutOutage(t, func() { op.order(op.changeSecret()...) }, c.streams("phone", c.Node("far"))...)

	c.restart("far")
	c.awaitUDPLink("far", "hub")
	c.awaitAnswer("far", c.phones["phone"].ipv4.String())
}

func TestMeshesWithOneSecretAndOtherNamesAreStrangers(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-b-other"))
	for name, mesh := range map[string]string{"a": "camp", "b": "camp", "other": "clinic"} {
		must(t, m.Node(name).Init(lab.Secret, "--mesh-name", mesh))
	}
	must(t, m.Start())
	eventually(t, patience, "b tells the two apart", func() bool { return m.hasNeighbor("b", "a") && m.hasStranger("b", "other_mesh") })

	// The name alone gives the cell and the addresses, so a new node needs nothing else after a change of secret.
	op := m.managerAt("a")
	op.order("members", op.members)
	mustContain(t, op.order(op.changeSecret()...), "castord init --mesh-name camp\n")
	m.shutDown("other")
	must(t, os.RemoveAll(m.Node("other").Dir))
	must(t, m.Node("other").Init(newSecret, "--mesh-name", "camp"))
	must(t, m.Node("other").Start())
	m.awaitNeighbors()
	m.mustCarry("other", "a")
}
