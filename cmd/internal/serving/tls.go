package serving

import (
	"crypto/tls"
	"fmt"
	"sync"
	"time"
)

// Certificates returns a GetCertificate that reads the files again each minute, and keeps the last good pair.
func Certificates(chain, key string) (func(*tls.ClientHelloInfo) (*tls.Certificate, error), error) {
	first, err := tls.LoadX509KeyPair(chain, key)
	if err != nil {
		return nil, fmt.Errorf("cannot use the TLS certificate: %w", err)
	}
	var mu sync.Mutex
	current, read := &first, time.Now()
	return func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(read) > time.Minute {
			if renewed, err := tls.LoadX509KeyPair(chain, key); err == nil {
				current = &renewed
			}
			read = time.Now()
		}
		return current, nil
	}, nil
}
