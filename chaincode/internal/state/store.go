package state

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Store is the world state, or the private collection, as one transaction
// sees it. Unlike Fabric's stub it lets Get see the transaction's own writes,
// which it holds back until the function has succeeded.
type Store struct {
	stub       shim.ChaincodeStubInterface
	collection string // "" for the world state
	values     map[string][]byte
	written    map[string]bool
	purged     map[string]bool
	decoded    map[string]any
	scanned    map[span][]string
}

type span struct {
	from, to string
	limit    int
}

func newStore(stub shim.ChaincodeStubInterface, collection string) *Store {
	return &Store{stub, collection, map[string][]byte{}, map[string]bool{}, map[string]bool{}, map[string]any{}, map[span][]string{}}
}

// Get returns nil for a key that has no value.
func (s *Store) Get(key string) (value []byte, err error) {
	if value, known := s.values[key]; known {
		return value, nil
	}
	if s.collection == "" {
		value, err = s.stub.GetState(key)
	} else {
		value, err = s.stub.GetPrivateData(s.collection, key)
	}
	if err != nil {
		return nil, s.explain(err)
	}
	if len(value) == 0 {
		value = nil
	}
	s.values[key] = value
	return value, nil
}

// Prefetch reads public keys in one round trip to the peer.
func (s *Store) Prefetch(keys []string) error {
	keys = slices.DeleteFunc(keys, func(key string) bool { _, known := s.values[key]; return known })
	slices.Sort(keys)
	if keys = slices.Compact(keys); len(keys) == 0 {
		return nil
	}
	values, err := s.stub.GetMultipleStates(keys...)
	if err != nil {
		return s.explain(err)
	}
	for i, value := range values {
		if len(value) == 0 {
			value = nil
		}
		s.values[keys[i]] = value
	}
	return nil
}

// Glance is Prefetch for the collection. A peer that missed a write gives the older value and no
// error, as one that lacks the block would, and Fabric drops a transaction that has read one.
func (s *Store) Glance(keys []string) error {
	const worthwhile = 32
	if len(keys) < worthwhile {
		return nil
	}
	values, err := s.Peek(keys)
	if err != nil {
		return err
	}
	for i, value := range values {
		if _, known := s.values[keys[i]]; !known && len(value) > 0 { // Get tells an absent value from one that was missed
			s.values[keys[i]] = value
		}
	}
	return nil
}

// Glanced returns what Glance found, if anything, and asks the peer nothing.
func (s *Store) Glanced(key string) []byte { return s.values[key] }

// Peek reads private keys in one round trip, for a query that can do with an older value. It gives nil for one that this peer lacks.
func (s *Store) Peek(keys []string) ([][]byte, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	values, err := s.stub.GetMultiplePrivateData(s.collection, keys...)
	if err != nil {
		return nil, s.explain(err)
	}
	return values, nil
}

// Assume spares the peer a read, of a key whose value follows from what the transaction has read.
func (s *Store) Assume(key string, value []byte) { s.values[key] = value }

// Written reports whether this transaction has changed a key.
func (s *Store) Written(key string) bool { return s.written[key] }

// Put writes a value, once the function has succeeded.
func (s *Store) Put(key string, value []byte) {
	s.values[key], s.written[key] = value, true
	delete(s.decoded, key)
}

// Remove deletes a public key. A private one is purged, since any member can
// replay a value that was only deleted.
func (s *Store) Remove(key string) {
	s.Put(key, nil)
	s.purged[key] = s.collection != ""
}

func (s *Store) flush() error {
	for _, key := range slices.Sorted(maps.Keys(s.written)) {
		var err error
		switch value := s.values[key]; {
		case s.purged[key] && value != nil:
			// Fabric would silently drop the purge.
			err = fmt.Errorf("internal error: %s is both purged and written", key)
		case s.purged[key]:
			err = s.stub.PurgePrivateData(s.collection, key)
		case s.collection != "":
			err = s.stub.PutPrivateData(s.collection, key, value)
		case value == nil:
			err = s.stub.DelState(key)
		default:
			err = s.stub.PutState(key, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Scan returns the first keys in [from, to), as committed. Scanning the
// collection is for queries only: Fabric forbids it beside any write.
func (s *Store) Scan(from, to string, limit int) (keys []string, err error) {
	if keys, known := s.scanned[span{from, to, limit}]; known { // each scan is a round trip, and every peer repeats it to validate
		return slices.Clone(keys), nil
	}
	var results shim.StateQueryIteratorInterface
	if s.collection == "" {
		results, err = s.stub.GetStateByRange(from, to)
	} else {
		results, err = s.stub.GetPrivateDataByRange(s.collection, from, to)
	}
	if err != nil {
		return nil, s.explain(err)
	}
	defer func() {
		if results.HasNext() { // the peer has itself closed one that it gave to the end
			_ = results.Close()
		}
	}()
	for len(keys) < limit && results.HasNext() {
		result, err := results.Next()
		if err != nil {
			return nil, s.explain(err)
		}
		if _, known := s.values[result.GetKey()]; !known && s.collection == "" {
			s.values[result.GetKey()] = result.GetValue()
		}
		keys = append(keys, result.GetKey())
	}
	s.scanned[span{from, to, limit}] = slices.Clone(keys)
	return keys, nil
}

// Under scans the keys that start with prefix. All keys are ASCII below "~".
func (s *Store) Under(prefix string, limit int) ([]string, error) {
	return s.Scan(prefix, prefix+"~", limit)
}

// ErrMissing is the cause when a peer has the hash of a private value, and not the value.
var ErrMissing = errors.New("private data matching public hash version is not available")

// explain names the peer's failures, which arrive only as text.
func (s *Store) explain(err error) error {
	switch text := err.Error(); {
	case strings.Contains(text, "does not have read access permission"):
		return ledger.ErrForbidden.Errorf("the caller's organisation is not a member of the collection %q", s.collection)
	case strings.Contains(text, "could not be found"), strings.Contains(text, "collection config not defined"):
		return ledger.ErrInvalid.Errorf("the chaincode's definition lacks the collection %q", s.collection)
	case strings.Contains(text, ErrMissing.Error()):
		return ledger.ErrUnavailable.Errorf("this peer cannot read its state: %w", ErrMissing)
	default:
		return ledger.ErrUnavailable.Errorf("this peer cannot read its state: %w", err)
	}
}
