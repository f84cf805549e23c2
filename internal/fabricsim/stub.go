package fabricsim

import (
	"errors"
	"slices"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/queryresult"
	"google.golang.org/protobuf/types/known/timestamppb"
)

// A stub is one simulation. It has only what the contract calls: anything else
// panics, and so cannot pass here and behave otherwise on a peer.
type stub struct {
	shim.ChaincodeStubInterface

	id        string
	height    int // when it was endorsed
	time      *timestamppb.Timestamp
	creator   []byte
	member    bool
	args      [][]byte
	transient map[string][]byte

	public, private *access
	purged          map[string]bool
	eventName       string
	event           []byte
}

// An access is the read set and the write set of one table.
type access struct {
	table  table
	reads  map[string]int
	scans  []*scan
	writes map[string][]byte
}

func newAccess(t table) *access {
	return &access{table: t, reads: map[string]int{}, writes: map[string][]byte{}}
}

// get reads what is committed, never the transaction's own writes.
func (a *access) get(key string) []byte {
	a.reads[key] = a.table[key].version
	return slices.Clone(a.table[key].value)
}

// holds reports whether all that was read is still so.
func (a *access) holds(now table) bool {
	for key, version := range a.reads {
		if now[key].version != version {
			return false
		}
	}
	return !slices.ContainsFunc(a.scans, func(s *scan) bool { return !s.holds(now) })
}

// A peer reads this many results ahead, and checks all of them at commit.
const scanBatch = 100

type scan struct {
	access   *access
	from, to string
	keys     []string
	next     int
}

func (a *access) scan(from, to string) *scan {
	s := &scan{access: a, from: from, to: to, keys: a.table.keys(from, to)}
	a.scans = append(a.scans, s)
	return s
}

func (s *scan) HasNext() bool { return s.next < len(s.keys) }
func (s *scan) Close() error  { return nil }

func (s *scan) Next() (*queryresult.KV, error) {
	s.next++
	return &queryresult.KV{Key: s.keys[s.next-1], Value: s.access.get(s.keys[s.next-1])}, nil
}

// holds looks for phantoms: keys that came or went in the part of the range that was read.
func (s *scan) holds(current table) bool {
	read, now := (s.next/scanBatch+1)*scanBatch, current.keys(s.from, s.to)
	return slices.Equal(s.keys[:min(read, len(s.keys))], now[:min(read, len(now))])
}

func (s *stub) GetArgs() [][]byte                               { return s.args }
func (s *stub) GetTxID() string                                 { return s.id }
func (s *stub) GetChannelID() string                            { return Channel }
func (s *stub) GetCreator() ([]byte, error)                     { return s.creator, nil }
func (s *stub) GetTransient() (map[string][]byte, error)        { return s.transient, nil }
func (s *stub) GetTxTimestamp() (*timestamppb.Timestamp, error) { return s.time, nil }
func (s *stub) StartWriteBatch()                                {}
func (s *stub) GetState(key string) ([]byte, error)             { return s.public.get(key), nil }
func (s *stub) DelState(key string) error                       { return s.PutState(key, nil) }

func (s *stub) GetFunctionAndParameters() (function string, parameters []string) {
	for _, arg := range s.args[1:] {
		parameters = append(parameters, string(arg))
	}
	return string(s.args[0]), parameters
}

func (s *stub) SetEvent(name string, payload []byte) error {
	s.eventName, s.event = name, payload
	return nil
}

func (s *stub) GetMultipleStates(keys ...string) (values [][]byte, _ error) {
	for _, key := range keys {
		values = append(values, s.public.get(key))
	}
	return values, nil
}

func (s *stub) GetMultiplePrivateData(collection string, keys ...string) (values [][]byte, _ error) {
	for _, key := range keys {
		value, err := s.GetPrivateData(collection, key)
		if err != nil && !errors.Is(err, errLost) { // a batch checks no hashes
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

func (s *stub) GetStateByRange(from, to string) (shim.StateQueryIteratorInterface, error) {
	return s.public.scan(from, to), nil
}

func (s *stub) PutState(key string, value []byte) error {
	s.public.writes[key] = value
	return s.checkMix()
}

// The words are a peer's, since the contract has nothing else to go by.
var (
	errNoRead  = errors.New("tx creator does not have read access permission on privatedata")
	errLost    = errors.New("private data matching public hash version is not available")
	errNoWrite = errors.New("tx creator does not have write access permission on privatedata")
)

func (s *stub) GetPrivateData(_, key string) ([]byte, error) {
	if !s.member {
		return nil, errNoRead
	}
	if s.private.table[key].lost {
		return nil, errLost
	}
	return s.private.get(key), nil
}

func (s *stub) GetPrivateDataByRange(_, from, to string) (shim.StateQueryIteratorInterface, error) {
	if !s.member {
		return nil, errNoRead
	}
	return s.private.scan(from, to), s.checkMix()
}

func (s *stub) PutPrivateData(_, key string, value []byte) error {
	if !s.member {
		return errNoWrite
	}
	s.private.writes[key] = value
	delete(s.purged, key) // as Fabric does, silently
	return s.checkMix()
}

func (s *stub) PurgePrivateData(collection, key string) error {
	err := s.PutPrivateData(collection, key, nil)
	s.purged[key] = true
	return err
}

func (s *stub) checkMix() error {
	if len(s.private.scans) > 0 && len(s.public.writes)+len(s.private.writes) > 0 {
		return errors.New("queries on pvt data are supported only in a read-only transaction")
	}
	return nil
}
