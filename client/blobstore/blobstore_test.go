package blobstore

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// fakeS3 serves one bucket on loopback. A request for which trouble returns true is not passed on.
func fakeS3(t *testing.T, trouble func(w http.ResponseWriter, r *http.Request) bool) (client.Blobs, *httptest.Server) {
	isolate(t)
	t.Setenv("AWS_ACCESS_KEY_ID", "test")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "test")
	backend := s3mem.New()
	must.Do(backend.CreateBucket("records"))
	s3 := gofakes3.New(backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if trouble == nil || !trouble(w, r) {
			s3.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return must.Get(Open("s3://records/ledger-1?endpoint="+server.URL, "")), server
}

func put(t *testing.T, store client.Blobs, blob []byte, failure error) (ledger.Hash, error) {
	return sha256.Sum256(blob), store.Put(t.Context(), func(w io.Writer) (ledger.Hash, error) {
		_, err := w.Write(blob)
		return sha256.Sum256(blob), errors.Join(err, failure)
	})
}

func get(t *testing.T, store client.Blobs, digest ledger.Hash) ([]byte, error) {
	blob, err := store.Open(t.Context(), digest)
	if err != nil {
		return nil, err
	}
	defer blob.Close()
	return io.ReadAll(blob)
}

func TestStores(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "my blobs")
	must.Do(os.Mkdir(dir, 0o700))
	must.Do(os.WriteFile(filepath.Join(dir, "README"), nil, 0o600))
	must.Do(os.Mkdir(filepath.Join(dir, "00"), 0o700)) // in an empty folder, no blob is known to be missing
	s3, server := fakeS3(t, nil)
	for name, store := range map[string]client.Blobs{"folder": must.Get(Open("file://"+strings.ReplaceAll(dir, " ", "%20"), "")), "s3": s3} {
		for _, size := range []int{1, 20 << 20} { // the second goes to S3 in parts
			blob := bytes.Repeat([]byte{byte(size), 2, 3}, size)[:size]
			failed, err := put(t, store, []byte("half"), io.ErrClosedPipe)
			if _, errGet := get(t, store, failed); !errors.Is(err, io.ErrClosedPipe) || !errors.Is(errGet, ledger.ErrNotFound) {
				t.Fatalf("%s kept a failed blob: %v, %v", name, err, errGet)
			}
			digest := must.Get(put(t, store, blob, nil))
			var listed []client.Blob
			must.Do(store.List(t.Context(), func(b client.Blob) error { listed = append(listed, b); return nil }))
			if !bytes.Equal(must.Get(get(t, store, digest)), blob) || len(listed) != 1 || listed[0].Digest != digest || listed[0].Size != int64(size) {
				t.Fatalf("%s: %v", name, listed)
			}
			must.Do(errors.Join(store.Delete(t.Context(), digest), store.Delete(t.Context(), digest)))
		}
		if name == "s3" {
			server.Close()
		} else {
			must.Do(os.RemoveAll(dir))
		}
		_, errPut := put(t, store, []byte("x"), nil)
		if _, errGet := get(t, store, ledger.Hash{}); !errors.Is(errPut, ledger.ErrUnavailable) || !errors.Is(errGet, ledger.ErrUnavailable) {
			t.Errorf("%s is down: %v, %v", name, errPut, errGet)
		}
	}
}

func TestABatchStoresWhatPutWould(t *testing.T) {
	store := folder(t.TempDir())
	const count = 600 // enough to meet folders that exist
	damaged := sha256.Sum256([]byte("0"))
	must.Do(store.Put(t.Context(), func(io.Writer) (ledger.Hash, error) { return damaged, nil }))
	must.Do(store.Batch(func(batch client.Blobs) error {
		for i := range count {
			must.Get(put(t, batch, fmt.Append(nil, i), nil))
		}
		_, _ = put(t, batch, []byte("half"), io.ErrClosedPipe)
		return nil
	}))
	for i := range count {
		if blob := fmt.Append(nil, i); !bytes.Equal(must.Get(get(t, store, sha256.Sum256(blob))), blob) {
			t.Fatalf("blob %d differs", i)
		}
	}
	files, strays := must.Get(filepath.Glob(filepath.Join(string(store), "*", "*"))), must.Get(filepath.Glob(filepath.Join(string(store), ".*")))
	if len(files) != count || len(strays) > 0 {
		t.Fatalf("%d files, and %v", len(files), strays)
	}
	err := folder(filepath.Join(t.TempDir(), "unmounted")).Batch(func(batch client.Blobs) error {
		_, err := put(t, batch, []byte("x"), nil)
		return err
	})
	if !errors.Is(err, ledger.ErrUnavailable) {
		t.Fatal(err)
	}
}

func TestS3RetriesAndResumes(t *testing.T) {
	blob := bytes.Repeat([]byte("0123456789"), 1000)
	var requests atomic.Int32
	store, _ := fakeS3(t, func(w http.ResponseWriter, r *http.Request) bool {
		switch requests.Add(1) {
		case 1:
			w.WriteHeader(http.StatusServiceUnavailable)
		case 3:
			w.Header().Set("Content-Length", "10000")
			w.Header().Set("Last-Modified", "Mon, 02 Jan 2006 15:04:05 GMT")
			_, _ = w.Write(blob[:4321])
		default:
			return !strings.Contains(r.Header.Get("Authorization"), "Credential=test/")
		}
		return true
	})
	if got := must.Get(get(t, store, must.Get(put(t, store, blob, nil)))); !bytes.Equal(got, blob) || requests.Load() != 4 {
		t.Fatalf("%d bytes after %d requests", len(got), requests.Load())
	}
}

func FuzzLocations(f *testing.F) {
	for _, seed := range []string{"file:///var/blobs", "blobs", "ftp://x", "s3://id:hunter2@bucket", "s3://b/p?endpoint=http://127.0.0.1:1&region=x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, location string) { // Open contacts nothing
		if _, err := Open(location, "/base"); err != nil && (!errors.Is(err, ledger.ErrInvalid) || (location == "s3://id:hunter2@bucket" && strings.Contains(err.Error(), "hunter2"))) {
			t.Error(err)
		}
	})
}
