package contract

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A store is the world state, or the private collection, as one transaction
// sees it. Unlike Fabric's stub it lets get see the transaction's own writes,
// which it holds back until the function has succeeded.
type store struct {
	stub       shim.ChaincodeStubInterface
	collection string // "" for the world state
	values     map[string][]byte
	written    map[string]bool
	purged     map[string]bool
}

func newStore(stub shim.ChaincodeStubInterface, collection string) *store {
	return &store{stub, collection, map[string][]byte{}, map[string]bool{}, map[string]bool{}}
}

// get returns nil for a key that has no value.
func (s *store) get(key string) (value []byte, err error) {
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

// prefetch reads public keys in one round trip to the peer.
func (s *store) prefetch(keys []string) error {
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

// glance is prefetch for the collection. A peer that missed a write gives the older value and no
// error, as one that lacks the block would, and Fabric drops a transaction that has read one.
func (s *store) glance(keys []string) error {
	const worthwhile = 32
	if len(keys) < worthwhile {
		return nil
	}
	values, err := s.stub.GetMultiplePrivateData(s.collection, keys...)
	if err != nil {
		return s.explain(err)
	}
	for i, value := range values {
		if _, known := s.values[keys[i]]; !known && len(value) > 0 { // get tells an absent value from one that was missed
			s.values[keys[i]] = value
		}
	}
	return nil
}

func (s *store) put(key string, value []byte) { s.values[key], s.written[key] = value, true }

// remove deletes a public key. A private one is purged, since any member can
// replay a value that was only deleted.
func (s *store) remove(key string) {
	s.put(key, nil)
	s.purged[key] = s.collection != ""
}

func (s *store) flush() error {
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

// scan returns the first keys in [from, to), as committed. Scanning the
// collection is for queries only: Fabric forbids it beside any write.
func (s *store) scan(from, to string, limit int) (keys []string, err error) {
	var results shim.StateQueryIteratorInterface
	if s.collection == "" {
		results, err = s.stub.GetStateByRange(from, to)
	} else {
		results, err = s.stub.GetPrivateDataByRange(s.collection, from, to)
	}
	if err != nil {
		return nil, s.explain(err)
	}
	defer results.Close()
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
	return keys, nil
}

// under scans the keys that start with prefix. All keys are ASCII below "~".
func (s *store) under(prefix string, limit int) ([]string, error) {
	return s.scan(prefix, prefix+"~", limit)
}

// explain names the peer's failures, which arrive only as text.
func (s *store) explain(err error) error {
	switch text := err.Error(); {
	case strings.Contains(text, "does not have read access permission"):
		return ledger.ErrForbidden.Errorf("the caller's organisation is not a member of the collection %q", s.collection)
	case strings.Contains(text, "could not be found"), strings.Contains(text, "collection config not defined"):
		return ledger.ErrInvalid.Errorf("the chaincode's definition lacks the collection %q", s.collection)
	case strings.Contains(text, errMissing.Error()):
		return ledger.ErrUnavailable.Errorf("this peer cannot read its state: %w", errMissing)
	default:
		return ledger.ErrUnavailable.Errorf("this peer cannot read its state: %w", err)
	}
}

// load decodes a JSON value. It returns nil if there is none.
func load[T any](s *store, key string) (*T, error) {
	raw, err := s.get(key)
	if raw == nil {
		return nil, err
	}
	value := new(T)
	if err := json.Unmarshal(raw, value); err != nil {
		return nil, damaged(key, err)
	}
	return value, nil
}

func damaged(key string, cause error) error {
	return ledger.ErrIntegrity.Errorf("the value of %s is damaged: %w", key, cause)
}

// loadOrZero is load for values whose absence means their zero.
func loadOrZero[T any](s *store, key string) (zero T, err error) {
	value, err := load[T](s, key)
	if value == nil {
		return zero, err
	}
	return *value, nil
}

// loadAll decodes the values of keys that a scan returned.
func loadAll[T any](s *store, keys []string, err error) ([]T, error) {
	if err != nil {
		return nil, err
	}
	values := make([]T, 0, len(keys))
	for _, key := range keys {
		value, err := load[T](s, key)
		if err != nil {
			return nil, err
		}
		if value != nil {
			values = append(values, *value)
		}
	}
	return values, nil
}

// loadUnder decodes the first values whose keys start with prefix.
func loadUnder[T any](s *store, prefix string, limit int) ([]T, error) {
	keys, err := s.under(prefix, limit)
	return loadAll[T](s, keys, err)
}
