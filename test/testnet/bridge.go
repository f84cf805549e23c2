package testnet

import (
	"bufio"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/maskledger/maskledger/test/must"
)

// A Bridge is the command, running.
type Bridge struct {
	URL, MLLP string
	*exec.Cmd
}

// BridgeArgs start one on free ports.
var BridgeArgs = []string{"bridge", "--json", "--listen", "127.0.0.1:0", "--mllp", "127.0.0.1:0", "--metrics", "127.0.0.1:0"}

// StartBridge returns once it listens.
func (n *Net) StartBridge(command *exec.Cmd) *Bridge {
	b, output := &Bridge{Cmd: command}, must.Get(command.StdoutPipe())
	must.Do(command.Start())
	n.Cleanup(func() { _ = b.Stop(syscall.SIGKILL) })
	if err := json.NewDecoder(output).Decode(&struct{ URL, MLLP *string }{&b.URL, &b.MLLP}); err != nil {
		n.Fatal("the bridge has not started: ", command.Wait(), command.Stderr)
	}
	return b
}

// Stop sends a signal, and waits.
func (b *Bridge) Stop(signal syscall.Signal) error {
	_ = b.Process.Signal(signal)
	return b.Wait()
}

// An MLLP is a connection that sends HL7 messages.
type MLLP struct {
	net.Conn
	answers *bufio.Reader
}

// Dial connects to a bridge.
func (b *Bridge) Dial() MLLP {
	connection := must.Get(net.Dial("tcp", b.MLLP))
	return MLLP{connection, bufio.NewReader(connection)}
}

// Send returns the acknowledgement, or "" if there was none.
func (m MLLP) Send(message string) string {
	_ = m.SetDeadline(time.Now().Add(time.Minute))
	_, _ = io.WriteString(m, "\v"+message+"\x1c\r")
	ack, _ := m.answers.ReadString('\x1c')
	return ack
}

// Call makes a request with a token, and returns its status. A body is the parts of a study, with the boundary "b".
func (b *Bridge) Call(token, path string, body io.Reader, answer io.Writer) int {
	request := must.Get(http.NewRequest(map[bool]string{true: http.MethodGet, false: http.MethodPost}[body == nil], b.URL+path, body))
	if file, is := body.(*os.File); is { // which the kernel then sends by itself
		request.ContentLength = must.Get(file.Stat()).Size()
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Content-Type", `multipart/related; type="application/dicom"; boundary=b`)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	if _, err := io.Copy(answer, response.Body); err != nil {
		return 0
	}
	return response.StatusCode
}

// Study returns a body for Call, of so many files.
func Study(count int, file func(at int) []byte) io.Reader {
	reader, writer := io.Pipe()
	go func() {
		for at := range count {
			_, _ = io.WriteString(writer, "\r\n--b\r\nContent-Type: application/dicom\r\n\r\n")
			_, _ = writer.Write(file(at))
		}
		_, _ = io.Copy(writer, strings.NewReader("\r\n--b--\r\n"))
		_ = writer.Close()
	}()
	return reader
}
