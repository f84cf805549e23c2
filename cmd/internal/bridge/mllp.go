package bridge

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"sync"
	"time"
)

const (
	maxMessage = 16 << 20
	mllpIdle   = 10 * time.Minute
	mllpStall  = 2 * time.Minute // for one message

	frameStart, frameEnd = 0x0b, 0x1c
)

// ServeMLLP returns when ctx has ended, and each message that was under way is answered. A TLS connection must have a caller's certificate.
func (b *Bridge) ServeMLLP(ctx context.Context, listener net.Listener) error {
	var connections sync.WaitGroup
	defer connections.Wait()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	for {
		connection, err := listener.Accept()
		switch {
		case ctx.Err() != nil && err != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		case err != nil: // such as too many open files
			time.Sleep(100 * time.Millisecond)
		default:
			connections.Go(func() { b.converse(ctx, connection) })
		}
	}
}

func (b *Bridge) converse(ctx context.Context, connection net.Conn) {
	defer connection.Close()
	reader := bufio.NewReaderSize(connection, 64<<10)
	for ctx.Err() == nil {
		message, err := awaitFrame(ctx, connection, reader)
		if err != nil && !errors.Is(err, errLongMessage) {
			return
		}
		caller := "mllp"
		if secure, is := connection.(*tls.Conn); is {
			state := secure.ConnectionState()
			var denied error
			caller, denied = Callers(b.Data).admit("", &state, toSend)
			err = cmp.Or(denied, err)
		}
		broken := err != nil
		if !broken {
			err = b.takeHL7(context.WithoutCancel(ctx), caller, message)
		}
		if b.Metrics.Answered("hl7", err == nil); err != nil {
			b.Log.Warn("a message was refused", "caller", caller, "cause", refusalOf(err).cause)
		}
		if ack := acknowledgement(message, err); ack != nil {
			_ = connection.SetWriteDeadline(time.Now().Add(mllpStall))
			_, err = connection.Write(append(append([]byte{frameStart}, ack...), frameEnd, '\r'))
			broken = broken || err != nil
		}
		if broken {
			return
		}
	}
}

var errLongMessage = tooLarge("a message has at most 16 MiB")

// awaitFrame passes over what stands between two frames. With errLongMessage it also returns the message's start.
func awaitFrame(ctx context.Context, connection net.Conn, reader *bufio.Reader) (message []byte, _ error) {
	_ = connection.SetDeadline(time.Now().Add(mllpIdle)) // a handshake writes too
	defer context.AfterFunc(ctx, func() { _ = connection.SetReadDeadline(time.Now()) })()
	if _, err := reader.ReadSlice(frameStart); err != nil {
		return nil, err
	}
	if ctx.Err() == nil {
		_ = connection.SetReadDeadline(time.Now().Add(mllpStall))
	}
	for {
		piece, err := reader.ReadSlice(frameEnd)
		if message = append(message, piece...); len(message) > maxMessage+1 {
			return message[:4096], errLongMessage
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return bytes.TrimSuffix(message, []byte{frameEnd}), err
		}
	}
}
