// Package fabricsim runs a chaincode in process, under the rules of Fabric
// that maskledger depends on: endorsement before commit, read conflicts, no
// reading of one's own writes, transient data, and private data that can be
// replayed until it is purged. The conformance suite holds it to the real thing.
package fabricsim

import (
	"maps"
	"slices"
	"sync"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// The names that the network goes by.
const (
	Channel   = "consortium"
	Chaincode = "maskledger"
)

// A Network is one channel, with a peer for each member of its one collection.
type Network struct {
	chaincode shim.Chaincode
	members   []string

	mu          sync.RWMutex
	authorities *authorities
	public      table
	private     table
	replayable  map[string][][]byte // every private write since its key was last purged, valid or not
	blocks      [][]byte            // what each transaction leaves on the permanent chain
	blockOf     map[string]int      // by transaction
	events      map[string][]uint64 // the blocks that have one, by its name
	grown       chan struct{}       // closed and replaced with each block
}

// New starts an empty network.
func New(chaincode shim.Chaincode, members ...string) *Network {
	return &Network{
		chaincode: chaincode, members: members, authorities: &authorities{byName: map[string]*authority{}},
		public: table{}, private: table{}, replayable: map[string][][]byte{}, blockOf: map[string]int{}, events: map[string][]uint64{}, grown: make(chan struct{}),
	}
}

type versioned struct {
	value   []byte
	version int  // the block that wrote it
	lost    bool // peers have only its hash
}

type table map[string]versioned

func (t table) keys(from, to string) (keys []string) {
	for key, entry := range t {
		if key >= from && key < to && !entry.lost {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

func (t table) apply(writes map[string][]byte, version int, lost bool) {
	for key, value := range writes {
		switch {
		case len(value) == 0:
			delete(t, key)
		case lost:
			t[key] = versioned{version: version, lost: true}
		default:
			t[key] = versioned{value: value, version: version}
		}
	}
}

func (t table) values() map[string][]byte {
	values := map[string][]byte{}
	for key, entry := range t {
		values[key] = slices.Clone(entry.value)
	}
	return values
}

// Retention is for how many blocks peers keep private data that is endorsed and not committed.
const Retention = 1000

// commit orders and validates an endorsed transaction, of any age.
func (n *Network) commit(s *stub, result []byte) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	lost := len(n.blocks)-s.height > Retention
	n.addBlock(slices.Concat(append(slices.Concat(s.args, slices.Collect(maps.Values(s.public.writes))), result, s.event)...))
	for key, value := range s.private.writes {
		if value != nil && !lost {
			n.replayable[key] = append(n.replayable[key], value)
		}
	}
	if _, repeated := n.blockOf[s.id]; repeated {
		return ledger.ErrConflict.Errorf("the transaction's ID is in an earlier block")
	}
	n.blockOf[s.id] = len(n.blocks)
	if !s.public.holds(n.public) || !s.private.holds(n.private) {
		return ledger.ErrConflict.Errorf("another transaction got there first")
	}
	n.public.apply(s.public.writes, len(n.blocks), false)
	n.private.apply(s.private.writes, len(n.blocks), lost)
	for key := range s.purged {
		delete(n.replayable, key)
	}
	if s.eventName != "" {
		n.events[s.eventName] = append(n.events[s.eventName], uint64(len(n.blocks)))
	}
	return nil
}

func (n *Network) addBlock(block []byte) {
	n.blocks = append(n.blocks, block)
	close(n.grown)
	n.grown = make(chan struct{})
}

// AddEmptyBlocks stands for other chaincodes' transactions.
func (n *Network) AddEmptyBlocks(count int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for range count {
		n.addBlock(nil)
	}
}

// blocksSince counts from the first block if the transaction is unknown.
func (n *Network) blocksSince(transaction string) uint64 {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return uint64(len(n.blocks) - n.blockOf[transaction])
}

// A State is the world state and the collection.
type State struct{ Public, Private map[string][]byte }

// State returns a copy of the state.
func (n *Network) State() State {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return State{n.public.values(), n.private.values()}
}

// Restore replaces the state behind the chaincode's back, as a backup or a dishonest peer would.
func (n *Network) Restore(state State) {
	n.mu.Lock()
	defer n.mu.Unlock()
	clear(n.public)
	clear(n.private)
	n.blocks = append(n.blocks, nil)
	n.public.apply(state.Public, len(n.blocks), false)
	n.private.apply(state.Private, len(n.blocks), false)
}

// Frozen returns the network as peers that get no more blocks would see it. They sign as its own do.
func (n *Network) Frozen() *Network {
	n.mu.RLock()
	defer n.mu.RUnlock()
	frozen := New(n.chaincode, n.members...)
	frozen.authorities, frozen.public, frozen.private = n.authorities, maps.Clone(n.public), maps.Clone(n.private)
	frozen.blocks, frozen.blockOf = slices.Clone(n.blocks), maps.Clone(n.blockOf)
	return frozen
}

// Replay returns the private values that a member can still get, by key.
func (n *Network) Replay() map[string][][]byte {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return maps.Clone(n.replayable)
}

// Blocks returns all that the permanent chain holds.
func (n *Network) Blocks() [][]byte {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return slices.Clone(n.blocks)
}
