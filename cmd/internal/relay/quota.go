package relay

import (
	"sync"

	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	// leastCharge is what a small blob takes of a disk, and a small transaction of a block.
	leastCharge = 4 << 10
	// overdraft lets a full invitation still share, revoke and erase.
	overdraft = 50_000_000
)

// A quota counts what one invitation stores. Bytes are first reserved, and then either released or settled.
type quota struct {
	limit int64
	save  func(stored int64) error

	mu       sync.Mutex
	stored   int64
	reserved int64
	uploads  map[ledger.Hash]upload // those whose records have not committed yet
	forgiven int64
}

// An upload is forgiven while its record is refused.
type upload struct {
	bytes    int64
	forgiven bool
}

func (q *quota) left() int64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return max(0, q.limit-q.stored-q.reserved)
}

func (q *quota) errFull() error {
	return ledger.ErrLimit.Errorf("this invitation may store %d bytes in all, which leaves no room for this: ask the hospital for a new one", q.limit)
}

func (q *quota) reserve(bytes, beyond int64) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.stored+q.reserved+bytes > q.limit+beyond {
		return q.errFull()
	}
	q.reserved += bytes
	return nil
}

func (q *quota) release(bytes int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.reserved -= bytes
}

// settle counts reserved bytes as stored. If that cannot be saved they are still counted, until the caller refunds them.
func (q *quota) settle(bytes int64) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.reserved -= bytes
	q.stored += bytes
	return q.save(q.stored)
}

// refund reverses settle. The next save makes up for one that fails here.
func (q *quota) refund(bytes int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.stored -= bytes
	_ = q.save(q.stored)
}

func (q *quota) uploaded(digest ledger.Hash, bytes int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.uploads[digest] = upload{bytes: bytes}
}

// forgive gives back the room of blobs whose records were refused. The blobs stay, since a refusal can be
// a lie. So it gives back no more than the limit in all, or a guest could fill the store with them.
func (q *quota) forgive(digests []ledger.Hash) {
	q.mu.Lock()
	defer q.mu.Unlock()
	before := q.stored
	for _, digest := range digests {
		if blob, known := q.uploads[digest]; known && !blob.forgiven && q.forgiven+blob.bytes <= q.limit {
			q.uploads[digest] = upload{bytes: blob.bytes, forgiven: true}
			q.stored -= blob.bytes
			q.forgiven += blob.bytes
		}
	}
	if q.stored != before {
		_ = q.save(q.stored) // as in refund
	}
}

// recall takes the room of forgiven blobs again, since their records are being sent once more. The caller's settle saves that.
func (q *quota) recall(digests []ledger.Hash) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, digest := range digests {
		if blob := q.uploads[digest]; blob.forgiven {
			q.uploads[digest] = upload{bytes: blob.bytes}
			q.stored += blob.bytes
			q.forgiven -= blob.bytes
		}
	}
}

// published ends the hope of getting these blobs' room back.
func (q *quota) published(digests []ledger.Hash) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, digest := range digests {
		delete(q.uploads, digest)
	}
}
