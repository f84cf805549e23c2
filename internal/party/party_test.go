package party

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// A step changes the state, or lets time or epochs pass.
type step func(State, *Moment) (State, error)

func give(action string, kind wire.Kind, lasting time.Duration) step {
	return func(s State, now *Moment) (State, error) {
		order := &wire.Order{Action: action, Epoch: now.Epoch}
		if kind == wire.Standing {
			order.Standing = &wire.Terms{}
		}
		if lasting > 0 {
			order.Until = now.Time.Add(lasting)
		}
		return s.Give(order, *now)
	}
}

func wait(d time.Duration) step {
	return func(s State, now *Moment) (State, error) {
		now.Time = now.Time.Add(d)
		return s, nil
	}
}

func ask(s State, now *Moment) (State, error)      { return s.Ask([]byte("why"), nil, *now) }
func withdraw(s State, now *Moment) (State, error) { return s.Withdraw(*now) }
func deny(s State, now *Moment) (State, error)     { return s.Deny(*now) }
func revoke(s State, now *Moment) (State, error)   { return s.Revoke(*now), nil }
func claim(s State, now *Moment) (State, error)    { return s.Claim(*now) }

func rotate(s State, now *Moment) (State, error) {
	now.Epoch++
	return s, nil
}

func lateGrant(s State, now *Moment) (State, error) {
	return s.Give(&wire.Order{Action: wire.Grant, Epoch: now.Epoch - 1}, *now)
}

func TestSteps(t *testing.T) {
	direct, renewable := give(wire.Grant, wire.Direct, 0), give(wire.Grant, wire.Direct, time.Hour)
	standing, undated := give(wire.Grant, wire.Standing, 2*time.Hour), give(wire.Grant, wire.Standing, 0)
	renew := give(wire.Renew, wire.Direct, time.Hour)
	pester := slices.Repeat([]step{ask, withdraw}, ledger.MaxDenials)
	claims := append([]step{standing}, slices.Repeat([]step{claim}, ledger.MaxClaims)...)
	then := func(first []step, more ...step) []step { return slices.Concat(first, more) }

	for name, c := range map[string]struct {
		steps         []step
		refusal       ledger.Code // of the last step
		status        Status
		lastKey       uint64
		open, refused bool
	}{
		"nothing":                              {},
		"a request":                            {steps: []step{ask}, open: true},
		"a second request":                     {steps: []step{ask, ask}, refusal: ledger.ErrExists, open: true},
		"a denial":                             {steps: []step{ask, deny}, refused: true},
		"a denial of nothing":                  {steps: []step{deny}, refusal: ledger.ErrNotFound},
		"a withdrawal":                         {steps: []step{ask, withdraw}},
		"a request after a denial":             {steps: []step{ask, deny, ask}, open: true},
		"pestering":                            {steps: then(pester, ask), refusal: ledger.ErrLimit},
		"pestering, a day later":               {steps: then(pester, wait(24*time.Hour), ask), open: true},
		"a grant forgives pestering":           {steps: then(pester, direct, ask), status: Live, lastKey: 1, open: true},
		"a grant answers the request":          {steps: []step{ask, direct}, status: Live, lastKey: 1},
		"a renewal does not":                   {steps: []step{renewable, ask, rotate, renew}, status: Live, lastKey: 2, open: true},
		"a grant of a past epoch":              {steps: []step{rotate, lateGrant}, refusal: ledger.ErrStale},
		"a direct grant ends with its epoch":   {steps: []step{renewable, rotate}, status: PastEpoch, lastKey: 1},
		"and not with its date":                {steps: []step{renewable, wait(3 * time.Hour)}, status: Live, lastKey: 1},
		"a standing grant outlasts epochs":     {steps: []step{standing, rotate}, status: Live},
		"and ends with its date":               {steps: []step{standing, wait(3 * time.Hour)}, status: PastDate},
		"an undated one ends with its epoch":   {steps: []step{undated, rotate}, status: PastEpoch},
		"a revocation of nothing":              {steps: []step{revoke}},
		"a revocation":                         {steps: []step{direct, rotate, revoke}, status: Revoked, lastKey: 1},
		"a revocation that may race a renewal": {steps: []step{renewable, rotate, revoke}, status: Revoked, lastKey: 2},
		"a second one exposes no more":         {steps: []step{renewable, revoke, rotate, revoke}, status: Revoked, lastKey: 1},
		"a renewal after a revocation":         {steps: []step{renewable, revoke, renew}, refusal: ledger.ErrRevoked, status: Revoked, lastKey: 1},
		"a renewal of nothing":                 {steps: []step{renew}, refusal: ledger.ErrRevoked},
		"a renewal of another kind":            {steps: []step{standing, renew}, refusal: ledger.ErrInvalid, status: Live},
		"a grant after a revocation":           {steps: []step{standing, revoke, standing}, status: Live},
		"a standing grant after a direct one":  {steps: []step{direct, rotate, standing}, status: Live, lastKey: 1},
		"a claim":                              {steps: []step{standing, rotate, claim, rotate, revoke}, status: Revoked, lastKey: 2},
		"too many claims":                      {steps: then(claims, rotate, claim), refusal: ledger.ErrLimit, status: Live, lastKey: 1},
		"a new grant allows no more":           {steps: then(claims, standing, claim), refusal: ledger.ErrLimit, status: Live, lastKey: 1},
		"an hour does":                         {steps: then(claims, wait(time.Hour), claim), status: Live, lastKey: 1},
	} {
		t.Run(name, func(t *testing.T) {
			var s State
			var err error
			now := Moment{Time: start, Epoch: 1}
			for at, take := range c.steps {
				if err != nil {
					t.Fatalf("step %d: %v", at, err)
				}
				s, err = take(s, &now)
			}
			if ledger.CodeOf(err) != c.refusal || s.Status(now) != c.status || s.LastKey() != c.lastKey || s.Open() != c.open || s.Refused != c.refused {
				t.Errorf("%v, status %d, last key %d: %+v", err, s.Status(now), s.LastKey(), s)
			}
			if works := s.RequireAccess(now) == nil; works != (c.status == Live) {
				t.Errorf("access: %t", works)
			}
		})
	}
}

func TestReadsAreLimited(t *testing.T) {
	now := Moment{Time: start, Epoch: 1}
	if _, _, err := (State{}).Read(now); ledger.CodeOf(err) != ledger.ErrNotGranted {
		t.Fatal(err)
	}
	s, _ := give(wire.Grant, wire.Direct, 0)(State{}, &now)
	counted := func() (count int) {
		for range 2 * maxReads {
			var within bool
			if s, within, _ = s.Read(now); within {
				count++
			}
		}
		now.Time = now.Time.Add(readWindow)
		return count
	}
	first, second := counted(), counted()
	s = s.Revoke(now)
	if revoked := counted(); first != maxReads || second != maxReads || revoked != 0 {
		t.Fatal(first, second, revoked)
	}
}

// The row and the answer are separate types, and today they have the same JSON.
func TestTheWireHasEveryField(t *testing.T) {
	s := State{
		ledger.ID{1}, "pool", "provider", Asking{[]byte{1}, start, []byte{2}, 3, start.Add(1), true, "asker", [][]byte{{3}}},
		Granting{&wire.Order{}, true, 4, start.Add(2), 5, "shares", start.Add(6), wire.Left}, Claiming{start.Add(3), 6, start.Add(4)}, Reading{7, start.Add(5)},
		Ticketing{map[string]wire.ClaimCount{"A": {Claims: 8}}, &wire.Order{}, wire.Recovery{Serial: 9}},
	}
	if row, answer := wire.Encode(s), wire.Encode(s.Wire()); string(row) != string(answer) || !reflect.DeepEqual(GrantOf(s.Wire()), s.Granting) {
		t.Fatalf("%s\n%s", row, answer)
	}
}
