package serving

import (
	"errors"
	"io"
	"net"
	"testing"

	"github.com/maskledger/maskledger/test/must"
)

func TestAConnectionPastTheLimitIsClosed(t *testing.T) {
	listener := Limit(must.Get(net.Listen("tcp", "127.0.0.1:0")), 1)
	defer listener.Close()
	accepted := make(chan net.Conn)
	go func() {
		for connection, err := listener.Accept(); err == nil; connection, err = listener.Accept() {
			accepted <- connection
		}
	}()
	dial := func() net.Conn {
		connection := must.Get(net.Dial("tcp", listener.Addr().String()))
		t.Cleanup(func() { _ = connection.Close() })
		return connection
	}
	dial()
	first := <-accepted
	if _, err := dial().Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	must.Do(first.Close())
	dial()
	must.Do((<-accepted).Close())
}
