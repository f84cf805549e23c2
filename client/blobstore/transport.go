package blobstore

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// idleLimit is how long a connection may move no byte. A limit on whole requests would cut off large blobs.
const idleLimit = 30 * time.Second

// newTransport trusts the authorities in a PEM file, or with none named, the system's.
func newTransport(bundle string) (*http.Transport, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if bundle != "" {
		pem, err := text.ReadFile(bundle, 4<<20)
		if config.RootCAs = x509.NewCertPool(); err != nil || !config.RootCAs.AppendCertsFromPEM([]byte(pem)) {
			return nil, ledger.ErrInvalid.Errorf("AWS_CA_BUNDLE or ca_bundle names %s: %w", bundle, cmp.Or(err, errors.New("it holds no PEM certificate")))
		}
	}
	dialer := net.Dialer{Timeout: 5 * time.Second}
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: config,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return watchedConn{conn}, nil
		},
		MaxIdleConnsPerHost: 16, IdleConnTimeout: idleLimit / 2, DisableCompression: true,
	}, nil
}

// underPath serves an endpoint with a path, which the library has no place for. As with the AWS tools, the signature covers it.
type underPath struct {
	http.RoundTripper
	path, region string
	credentials  *credentials.Credentials
}

func (u underPath) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	if r.URL.RawPath != "" {
		r.URL.RawPath = s3utils.EncodePath(u.path) + r.URL.RawPath
	}
	r.URL.Path = u.path + r.URL.Path
	value, err := u.credentials.GetWithContext(nil)
	if err != nil {
		return nil, err
	}
	return u.RoundTripper.RoundTrip(signer.SignV4(*r, value.AccessKeyID, value.SecretAccessKey, value.SessionToken, u.region))
}

type watchedConn struct{ net.Conn }

func (c watchedConn) Read(b []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(idleLimit))
	return c.Conn.Read(b)
}

func (c watchedConn) Write(b []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(idleLimit))
	return c.Conn.Write(b)
}
