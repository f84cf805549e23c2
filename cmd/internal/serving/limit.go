package serving

import (
	"net"
	"sync"
)

// Limit closes at once each connection past the most that may be open.
func Limit(listener net.Listener, most int) net.Listener {
	return limited{listener, make(chan struct{}, most)}
}

type limited struct {
	net.Listener
	open chan struct{}
}

func (l limited) Accept() (net.Conn, error) {
	for {
		connection, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		select {
		case l.open <- struct{}{}:
			return counted{connection, sync.OnceFunc(func() { <-l.open })}, nil
		default:
			_ = connection.Close()
		}
	}
}

type counted struct {
	net.Conn
	release func()
}

func (c counted) Close() error {
	c.release()
	return c.Conn.Close()
}
