package state

import (
	"encoding/json"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// Load decodes a JSON value. It returns nil if there is none.
func Load[T any](s *Store, key string) (*T, error) {
	raw, err := s.Get(key)
	if raw == nil {
		return nil, err
	}
	value := new(T)
	if err := json.Unmarshal(raw, value); err != nil {
		return nil, Damaged(key, err)
	}
	return value, nil
}

// Damaged is the error for a value that cannot be decoded.
func Damaged(key string, cause error) error {
	return ledger.ErrIntegrity.Errorf("the value of %s is damaged: %w", key, cause)
}

// LoadOrZero is Load for values whose absence means their zero.
func LoadOrZero[T any](s *Store, key string) (zero T, err error) {
	value, err := Load[T](s, key)
	if value == nil {
		return zero, err
	}
	return *value, nil
}

// LoadAll decodes the values of keys that a scan returned.
func LoadAll[T any](s *Store, keys []string, err error) ([]T, error) {
	if err != nil {
		return nil, err
	}
	values := make([]T, 0, len(keys))
	for _, key := range keys {
		value, err := Load[T](s, key)
		if err != nil {
			return nil, err
		}
		if value != nil {
			values = append(values, *value)
		}
	}
	return values, nil
}

// LoadUnder decodes the first values whose keys start with prefix.
func LoadUnder[T any](s *Store, prefix string, limit int) ([]T, error) {
	keys, err := s.Under(prefix, limit)
	return LoadAll[T](s, keys, err)
}

// DecodeOnce remembers what decode makes of a key, until that is written. It is for large values that many records share.
func DecodeOnce[T any](s *Store, key string, decode func(*Store, string) (T, error)) (T, error) {
	if value, known := s.decoded[key].(T); known {
		return value, nil
	}
	value, err := decode(s, key)
	if err == nil {
		s.decoded[key] = value
	}
	return value, err
}
