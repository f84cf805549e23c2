package blobstore

import (
	"context"
	"net"
	"net/http"
	"time"
)

// idleLimit is how long a connection may move no byte. A limit on whole requests would cut off large blobs.
const idleLimit = 30 * time.Second

func newTransport() *http.Transport {
	dialer := net.Dialer{Timeout: 5 * time.Second}
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return watchedConn{conn}, nil
		},
		MaxIdleConnsPerHost: 16, IdleConnTimeout: idleLimit / 2, DisableCompression: true,
	}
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
