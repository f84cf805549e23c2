package ledgertest

import (
	"bytes"
	"context"
	"io"
	"maps"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type memoryBlob struct {
	data     []byte
	modified time.Time
}

type memoryBlobs struct {
	mu    sync.Mutex
	blobs map[ledger.Hash]memoryBlob
}

func (m *memoryBlobs) Put(_ context.Context, write func(io.Writer) (ledger.Hash, error)) error {
	var data bytes.Buffer
	digest, err := write(&data)
	if err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.blobs[digest] = memoryBlob{data.Bytes(), time.Now()}
	return nil
}

func (m *memoryBlobs) Open(_ context.Context, digest ledger.Hash) (io.ReadCloser, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	blob, stored := m.blobs[digest]
	if !stored {
		return nil, ledger.ErrNotFound.Errorf("there is no blob %s", digest)
	}
	return io.NopCloser(bytes.NewReader(blob.data)), nil
}

func (m *memoryBlobs) Delete(_ context.Context, digest ledger.Hash) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.blobs, digest)
	return nil
}

func (m *memoryBlobs) List(_ context.Context, visit func(client.Blob) error) error {
	m.mu.Lock()
	blobs := maps.Clone(m.blobs)
	m.mu.Unlock()
	for digest, blob := range blobs {
		if err := visit(client.Blob{Digest: digest, Size: int64(len(blob.data)), Modified: blob.modified}); err != nil {
			return err
		}
	}
	return nil
}
