package route

import "testing"

func TestEveryReasonHasATextOfItsOwn(t *testing.T) {
	seen := map[string]bool{"": true}
	for r := range numReasons {
		if seen[r.String()] {
			t.Errorf("the text of reason %d is %q", r, r)
		}
		seen[r.String()] = true
	}
}

func TestOnlyTheReasonsOfAWorkingRouteAreRoutine(t *testing.T) {
	routine := map[Reason]bool{MostReliable: true, ToDestination: true, TrustedHop: true, Delivered: true, ACKCame: true}
	for r := range numReasons {
		if r.Routine() != routine[r] {
			t.Errorf("%q is routine: %t", r, r.Routine())
		}
	}
}
