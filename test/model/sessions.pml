/*
 * Castor's end-to-end sessions, under replay, expiry, restarts and budgets.
 *
 * A wants to reach Z. An attacker next to Z replays A's signed PKTs as often as
 * it likes. For any length of time ends restart, keys expire and Z forgets its
 * replay windows. Then comes a calm, in which only the attacker goes on. The
 * claim is that the ends then connect, so a counterexample is a cycle of calm
 * seconds in which they don't.
 *
 * Abstracted:
 * - Time goes in seconds. In each, A tries once, each end calls at most once,
 *   the honest path empties in order, and each budget pays for 2 PKTs. Restarts
 *   and expiry come between seconds. An offer lasts until it is answered.
 * - Cryptography is perfect: an offer and a key are just names.
 * - An end has 2 session slots, not 4. Honest neighbours can always pay.
 * - The attacker has A's latest PKT, and 2 old ones of whichever kind suits it.
 *
 * Not shown: how long connecting takes, that the ends stay connected, back-off,
 * replays to A, routing, relays' allowances, full tables, other sources, or that
 * the Go code does as this does.
 *
 * The script "check" defines each switch as 0 or 1:
 *   NO_MARK     a PKT that is charged and then refused is not marked as seen
 *   ONE_BUDGET  stale PKTs share the budget of current ones
 *   GRACE       a stamp makes others stale only from the next second
 *   REHEAR      a lookup that was not paid for is heard again from its next copy
 *   UNSTAMPED   A sends no stamps
 *   LOST        both ends lost their stamps, and never catch up
 *   LOSS        the honest path loses messages, until the calm
 *   ALONE       there is no attacker
 *   HOARD       old flows go on expiring in the calm. This stands for so many
 *               recordings (2 a second for 15 minutes) that some are always usable
 *   RUSH        the attacker's copy of a PKT can reach Z before the honest one
 *   UNPAID      the attacker can empty its own budget as Z's neighbour
 */

#define A      0
#define Z      1
#define SLOTS  2
#define TOKENS 2

/* A PKT's number: 1 to OLD are recordings, PAST is of any earlier second, and the rest of this one. */
#define OLD  2
#define PAST 3
/* Stamps from before the loss lie above HIGH, and so do the names of old offers. */
#define HIGH 100
#define stamp(number) (LOST && number <= OLD -> HIGH + number : number)

/* Tells the check, once, that the search has come here. It is no part of the state. */
#ifdef WITNESS
#define saw(what) c_code { static int told; if (!told) { told = puts("saw " #what) >= 0; } }
#else
#define saw(what) skip
#endif

mtype = { lookup, init_, response, sealed, ack };
typedef PKT { mtype kind; byte number, id, key }

/* A slot's state. The lowest makes room first. */
#define FREE        0
#define FROM_STALE  1
#define UNCONFIRMED 2
#define CONFIRMED   3
typedef Session { byte state, id, key }

typedef End {
	Session slot[SLOTS];	/* oldest first, after the free ones */
	byte offer;		/* its unanswered call */
	byte number;		/* of its latest signed PKT */
	byte newest, bar;	/* the peer's newest stamp, and the one that a current PKT must beat */
	byte spent[2];		/* in this second, on current PKTs and on stale ones */
	short seen;		/* the replay windows: a bit for each number */
	bool called		/* in this second */
}

End end[2];
chan path[2] = [6] of { mtype, byte, byte, byte };	/* toward each end */
PKT latest;		/* the attacker's copy of A's latest signed PKT */
byte names;		/* the last name given to an offer or a key */
bool calm, connected;
bool tried;		/* A has, in this second */
bool doubt;		/* A's packets get no ACKs */

/* The PKT that is arriving, where, and how. All zero between steps. */
PKT m;
bit at;
bool replayed, unpaid;

hidden byte i, j, stale, paid, found, current, alias[HIGH];

#define me  end[at]
#define bit_of(number) (1 << number)
#define RECORDED (bit_of(1) | bit_of(OLD))
#define ready (end[A].slot[0].state == CONFIRMED || end[A].slot[SLOTS - 1].state == CONFIRMED)
#define in_flight(number) (path[Z] ?? [_, eval(number), _, _])

inline send(from, kind_, id_, key_) {
	end[from].number++;
	assert(end[from].number < 15);	/* it has a bit in seen */
	path[1 - from] ! kind_, end[from].number, id_, key_;
	if
	:: from == A && !ALONE -> latest.kind = kind_; latest.number = end[A].number; latest.id = id_; latest.key = key_
	:: else
	fi
}

inline call(from) {
	if
	:: end[from].called
	:: else ->
		end[from].called = true;
		if :: !end[from].offer -> names++; end[from].offer = names :: else fi;
		send(from, init_, end[from].offer, 0)
	fi
}

/* Sets found to the slot with that id, and current to the newest confirmed one. SLOTS means none. */
inline find(n, id_) {
	found = SLOTS; current = SLOTS;
	for (i : 0 .. SLOTS - 1) {
		if :: end[n].slot[i].state && end[n].slot[i].id == id_ -> found = i :: else fi;
		if :: end[n].slot[i].state == CONFIRMED -> current = i :: else fi
	}
}
#define holds(n, key_) (found < SLOTS && end[n].slot[found].key == key_)

inline add(state_, id_, key_) {
	j = 0;
	for (i : 1 .. SLOTS - 1) { if :: me.slot[i].state < me.slot[j].state -> j = i :: else fi };
	if :: me.slot[j].state -> saw(eviction) :: else fi;
	for (i : j .. SLOTS - 2) {
		me.slot[i].state = me.slot[i + 1].state; me.slot[i].id = me.slot[i + 1].id; me.slot[i].key = me.slot[i + 1].key
	};
	me.slot[SLOTS - 1].state = state_; me.slot[SLOTS - 1].id = id_; me.slot[SLOTS - 1].key = key_
}

inline note(n, stamp_) {
	if :: stamp_ > end[n].newest && !(UNSTAMPED && n == Z) -> end[n].newest = stamp_ :: else fi;
	if :: !GRACE -> end[n].bar = end[n].newest :: else fi
}

inline confirm(index) {
	me.slot[index].state = CONFIRMED;
	if :: at == A -> doubt = false :: else fi
}

inline mark() { me.seen = me.seen | bit_of(m.number) }

/* The source is charged only if the neighbour can pay too. */
inline charge() {
	j = stale && !ONE_BUDGET;
	paid = !unpaid && me.spent[j] < TOKENS;
	if
	:: paid ->
		me.spent[j]++;
		if :: replayed -> printf("  replay charged\n"); saw(charged_replay) :: else fi;
		if :: !NO_MARK -> mark() :: else fi
	:: unpaid -> printf("  the neighbour can't pay\n"); saw(unpaid)
	:: !paid && !unpaid && replayed -> printf("  over budget\n")
	:: else -> printf("  honest PKT over budget\n"); saw(honest_over_budget)
	fi
}

inline receive_init() {
	if
	:: found < SLOTS ->	/* a repeat */
		mark();
		if :: me.slot[found].state != CONFIRMED -> send(at, response, m.id, me.slot[found].key) :: else fi
	:: else ->
		charge();
		if
		:: !paid
		:: paid && stale && current < SLOTS && !me.offer -> mark(); call(at); saw(call_for_stale_init)
		:: else ->
			mark();
			names++;
			add((stale -> FROM_STALE : UNCONFIRMED), m.id, names);
			send(at, response, m.id, names);
			if :: at == A && !ready -> tried = true :: else fi;	/* a peer that has begun to answer holds the search */
			if :: stale -> saw(session_for_stale_init) :: else fi
		fi
	fi
}

inline receive_response() {
	if
	:: holds(at, m.key) -> paid = true	/* a repeat */
	:: !holds(at, m.key) && me.offer == m.id ->
		charge();
		if :: paid -> me.offer = 0; add(CONFIRMED, m.id, m.key); confirm(SLOTS - 1) :: else fi
	:: else -> paid = false
	fi;
	if :: paid -> mark(); path[1 - at] ! ack, 0, m.id, m.key :: else fi
}

inline receive_signed() {
	stale = stamp(m.number) <= me.bar && !(UNSTAMPED && at == Z);
	if :: stale -> printf("  stale\n") :: else fi;
	if :: stale && !replayed && end[A].bar > HIGH && end[Z].bar > HIGH -> saw(both_stale) :: else fi;
	if :: stale && replayed -> saw(stale_replay) :: else fi;
	if :: replayed && in_flight(m.number) -> saw(rush) :: else fi;
	note(at, stamp(m.number));
	if
	:: m.kind == init_ -> receive_init()
	:: m.kind == response -> receive_response()
	:: m.kind == sealed && holds(at, m.key) -> mark(); confirm(found)
	:: m.kind == lookup || m.kind == sealed && found == SLOTS ->
		/* Z relays a lookup, and so marks it before it looks inside. */
		if :: m.kind == lookup && !REHEAR -> mark() :: else fi;
		charge();
		if :: paid -> call(at) :: else fi
	:: else	/* sealed under other keys */
	fi
}

inline receive() {
	if
	:: replayed -> printf("attacker gives Z %e %d\n", m.kind, m.number)
	:: else -> printf("%c gets %e %d\n", (at == A -> 'A' : 'Z'), m.kind, m.number)
	fi;
	find(at, m.id);
	if
	:: m.kind == ack -> if :: holds(at, m.key) -> confirm(found) :: else fi
	:: m.kind != ack && (me.seen & bit_of(m.number)) -> printf("  already seen\n")
	:: else -> receive_signed()
	fi
}

/* Also forgets the marks of PKTs that can't come again, so that fewer states differ. */
inline clear() {
	end[A].seen = 0;
	for (i : PAST .. end[A].number) {
		if :: i != latest.number && !in_flight(i) -> end[Z].seen = end[Z].seen & ~bit_of(i) :: else fi
	};
	m.kind = 0; m.number = 0; m.id = 0; m.key = 0; at = 0; replayed = false; unpaid = false
}

inline choose_replay() {
	replayed = true;
	if
	:: latest.number && (RUSH || !in_flight(latest.number)) ->
		m.kind = latest.kind; m.number = latest.number; m.id = latest.id; m.key = latest.key
	:: if :: m.number = 1 :: m.number = OLD fi;
		if :: m.kind = lookup :: m.kind = init_; m.id = HIGH + m.number :: m.kind = sealed; m.id = HIGH fi
	fi;
	if :: UNPAID -> unpaid = true :: true fi
}

inline drop_sessions(n) {
	for (i : 0 .. SLOTS - 1) { end[n].slot[i].state = FREE; end[n].slot[i].id = 0; end[n].slot[i].key = 0 }
}

/* Only the end's own stamp is stored. */
inline restart(n) {
	drop_sessions(n);
	end[n].offer = 0; end[n].newest = 0; end[n].bar = 0; end[n].seen = 0
}

inline rename(name) {
	if
	:: name && name < HIGH ->
		if :: !alias[name] -> names++; alias[name] = names :: else fi;
		name = alias[name]
	:: else
	fi
}

/* Refills the budgets. With nothing in flight, numbers and names can start again, which keeps them finite. */
inline next_second() {
	printf("a second passes\n");
	j = latest.number && (end[Z].seen & bit_of(latest.number));
	end[Z].seen = end[Z].seen & RECORDED | j << PAST;
	if :: latest.number -> latest.number = PAST :: else fi;
	for (i : 0 .. names) { alias[i] = 0 };
	names = 0;
	for (j : A .. Z) {
		for (i : 0 .. SLOTS - 1) { rename(end[j].slot[i].id); rename(end[j].slot[i].key) };
		rename(end[j].offer);
		if :: end[j].newest > PAST && end[j].newest < HIGH -> end[j].newest = PAST :: else fi;
		end[j].bar = end[j].newest; end[j].number = PAST;
		end[j].spent[0] = 0; end[j].spent[1] = 0; end[j].called = false
	};
	rename(latest.id); rename(latest.key);
	tried = false; doubt = doubt && ready
}

/* An unsigned packet costs nothing. The ends are connected if Z can open it, and A the reply. */
inline exchange_packets() {
	find(A, 0); j = current;
	if
	:: j < SLOTS ->
		find(Z, end[A].slot[j].id);
		if
		:: holds(Z, end[A].slot[j].key) ->
			end[Z].slot[found].state = CONFIRMED;
			find(Z, 0); j = current;
			find(A, end[Z].slot[j].id);
			connected = calm && holds(A, end[Z].slot[j].key)
		:: else
		fi
	:: else
	fi
}

/* With a session, A signs a packet that got no ACK. It calls or asks everyone if that fails, or to renew. */
inline try() {
	if
	:: d_step { ready && !doubt -> doubt = true; find(A, 0); send(A, sealed, end[A].slot[current].id, end[A].slot[current].key) }
	:: d_step { !ready || doubt || !calm -> call(A) }
	:: d_step { !ready || doubt -> send(A, lookup, 0, 0) }
	fi
}

active proctype mesh() {
	d_step { next_second() };

between_seconds:
	do
	:: d_step { !calm -> if :: ready -> saw(restart_a) :: else fi; restart(A); printf("A restarts\n") }
	:: d_step { !calm -> if :: ready -> saw(restart_z) :: else fi; restart(Z); printf("Z restarts\n") }
	:: d_step { !calm -> drop_sessions(A); printf("A's keys expire\n") }
	:: d_step { !calm -> drop_sessions(Z); printf("Z's keys expire\n") }
	:: d_step { !calm && end[Z].seen -> end[Z].seen = 0; saw(expiry); printf("Z forgets its windows\n") }
	:: d_step { HOARD && (end[Z].seen & RECORDED) -> end[Z].seen = end[Z].seen & ~RECORDED; saw(hoard); printf("Z forgets the old flows\n") }
	:: d_step { !calm && LOST -> note(A, HIGH + OLD); printf("A knows a stamp from before the loss\n") }
	:: d_step { !calm && LOST -> note(Z, HIGH + OLD); printf("Z knows a stamp from before the loss\n") }
	:: d_step { !calm -> calm = true; printf("the calm begins\n") }
	:: d_step { !calm -> call(Z); printf("Z calls\n") }; break
	:: break
	od;

	do
	/* The attacker does nothing to A, so it would gain nothing if messages to A took time. */
	:: atomic {
		if
		:: path[A] ? m.kind, m.number, m.id, m.key -> at = A
		:: empty(path[A]) ->
			at = Z;
			if
			:: path[Z] ? m.kind, m.number, m.id, m.key
			:: !ALONE -> choose_replay()
			fi
		fi;
		if
		:: d_step { receive(); clear() }
		:: d_step { LOSS && !calm && !replayed -> printf("%e %d is lost\n", m.kind, m.number); clear() }
		fi
	}
	:: atomic { !tried && empty(path[A]) -> tried = true; try() }
	:: d_step { tried && empty(path[A]) && empty(path[Z]) -> exchange_packets(); next_second() }; break
	od;

	if
	:: connected -> saw(connected)
	:: !calm -> goto between_seconds
	:: else ->
accept_cut_off:
		printf("not connected\n"); goto between_seconds
	fi
}
