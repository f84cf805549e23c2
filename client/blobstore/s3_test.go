package blobstore

import (
	"bytes"
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

func refusal(w http.ResponseWriter, status int, code string) bool {
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>no</Message></Error>", code)
	return true
}

// MinIO gives neither of these answers, which are Amazon's.
func TestS3TimeoutsAndRefusals(t *testing.T) {
	var timeouts atomic.Int32
	var mayList atomic.Bool
	store, _ := fakeS3(t, func(w http.ResponseWriter, r *http.Request) bool {
		switch listing := r.URL.Query().Has("list-type"); {
		case r.Method == http.MethodPut && timeouts.Add(-1) >= 0:
			return refusal(w, http.StatusBadRequest, "RequestTimeout")
		case r.Method == http.MethodGet && (!listing || !mayList.Load()):
			return refusal(w, http.StatusForbidden, "AccessDenied")
		}
		return false
	})
	timeouts.Store(2)
	digest := must.Get(put(t, store, []byte("blob"), nil))
	if _, err := get(t, store, digest); ledger.CodeOf(err) != ledger.ErrNotFound || !strings.Contains(err.Error(), "s3:ListBucket") {
		t.Errorf("with no right to list: %v", err)
	}
	mayList.Store(true)
	if _, err := get(t, store, digest); ledger.CodeOf(err) != ledger.ErrInvalid {
		t.Errorf("with that right: %v", err)
	}
}

// realMinIO starts one on loopback, behind TLS with an authority of its own, and sets only what the AWS tools would read.
func realMinIO(t *testing.T, watch func(*http.Request)) (endpoint string) {
	binary := filepath.Join(os.Getenv("MASKLEDGER_PARTS"), "bin", "minio")
	if os.Getenv("MASKLEDGER_PARTS") == "" {
		t.Skip("set MASKLEDGER_PARTS to a conda environment with minio-server, as .ci/run does")
	}
	isolate(t)
	listener, home := must.Get(net.Listen("tcp", "127.0.0.1:0")), t.TempDir()
	must.Do(listener.Close())
	server := exec.Command(binary, "server", "--quiet", "--address", listener.Addr().String(), t.TempDir())
	server.Env = []string{"HOME=" + home, "MINIO_ROOT_USER=ledger", "MINIO_ROOT_PASSWORD=not-a-secret", "MINIO_BROWSER=off", "MINIO_UPDATE=off", "MINIO_SITE_REGION=eu-north-1"}
	must.Do(server.Start())
	t.Cleanup(func() { _, _ = server.Process.Kill(), server.Wait() })
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: listener.Addr().String()})
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	front := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { watch(r); proxy.ServeHTTP(w, r) }))
	t.Cleanup(front.Close)
	bundle := filepath.Join(home, "ca.pem")
	must.Do(os.WriteFile(bundle, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw}), 0o600))
	must.Do(os.WriteFile(filepath.Join(home, "config"), fmt.Appendf(nil,
		"[default]\nendpoint_url = %[1]s\n[profile ledger]\nendpoint_url = %[1]s\nregion = eu-north-1\naws_access_key_id = ledger\naws_secret_access_key = not-a-secret\n", front.URL), 0o600))
	for name, value := range map[string]string{"HOME": home, "AWS_CONFIG_FILE": filepath.Join(home, "config"), "AWS_CA_BUNDLE": bundle, "AWS_PROFILE": "ledger",
		"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": "", "AWS_ENDPOINT_URL": "", "AWS_ENDPOINT_URL_S3": "", "AWS_REGION": "", "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS": ""} {
		t.Setenv(name, value)
	}
	s3 := must.Get(Open("s3://records", "")).(bucket).s3
	if s3.EndpointURL().String() != front.URL {
		t.Fatalf("the endpoint is %v", s3.EndpointURL())
	}
	for deadline := time.Now().Add(time.Minute); s3.MakeBucket(t.Context(), "records", minio.MakeBucketOptions{Region: "eu-north-1"}) != nil; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("MinIO did not start")
		}
	}
	return front.URL
}

func TestMinIO(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	var armed atomic.Bool
	endpoint := realMinIO(t, func(r *http.Request) {
		if armed.Load() && r.URL.Query().Has("partNumber") {
			cancel()
		}
	})
	store, large := must.Get(Open("s3://records/ledger", "")), bytes.Repeat([]byte{1}, 20<<20)
	// To MinIO, the bucket "ledger" under the path /records is that same prefix, and it checks the signature of the whole path.
	underPath := must.Get(Open("s3://ledger?endpoint="+endpoint+"/records/", ""))
	for _, blob := range [][]byte{{1}, large} {
		digest := must.Get(put(t, underPath, blob, nil))
		if !bytes.Equal(must.Get(get(t, store, digest)), blob) || !bytes.Equal(must.Get(get(t, underPath, digest)), blob) {
			t.Fatal("other bytes")
		}
		must.Do(store.Delete(t.Context(), digest))
		if _, err := get(t, store, digest); !errors.Is(err, ledger.ErrNotFound) {
			t.Fatal(err)
		}
	}

	armed.Store(true)
	err := store.Put(cancelled, func(w io.Writer) (ledger.Hash, error) { _, err := w.Write(large); return ledger.Hash{1}, err })
	open := must.Get(store.(bucket).s3.ListMultipartUploads(t.Context(), "records", "ledger/"+nameOf(ledger.Hash{1}), "", "", "", 10))
	if !errors.Is(err, context.Canceled) || len(open.Uploads) > 0 {
		t.Errorf("%v left %d uploads open", err, len(open.Uploads))
	}

	t.Setenv("AWS_PROFILE", "")
	if _, err := put(t, must.Get(Open("s3://records?endpoint="+endpoint, "")), []byte{1}, nil); err == nil || !strings.Contains(err.Error(), "no credentials were found") {
		t.Error(err)
	}
}
