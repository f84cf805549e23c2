package local

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/cmd/internal/page/api"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// Releases have promised these.
var routes = []string{
	"GET /", "GET /api/session", "POST /api/key", "POST /api/key/backup", "GET /api/records", "POST /api/records", "GET /api/records/0",
	"POST /api/records/0/grant", "POST /api/records/0/revoke", "POST /api/records/0/deny", "POST /api/records/0/erase", "POST /api/records/0/download",
	"POST /api/address", "GET /api/providers", "GET /api/access", "POST /api/register", "POST /api/records/0/request", "POST /api/records/0/withdraw",
	"GET /api/ledger", "POST /api/audit", "GET /api/changes", "POST /api/grant", "POST /api/deposit", "POST /api/paths", "POST /api/end-again",
	"POST /api/revoke", "POST /api/erase", "POST /api/erase/finish", "POST /api/view", "POST /api/qr", "GET /api/directory", "GET /api/registered",
	"GET /api/contacts", "POST /api/offer/read", "POST /api/offer/accept", "POST /api/contacts/end", "POST /api/tend", "POST /api/contacts/answer", "POST /api/seen",
	"GET /api/tickets", "POST /api/tickets", "POST /api/tickets/show", "POST /api/tickets/refuse", "POST /api/tickets/dismiss",
	"POST /api/held/list", "POST /api/held/ask", "POST /api/held/download", "GET /api/rekey", "POST /api/rekey/finish",
	"GET /api/patients", "GET /api/patient", "POST /api/patients/offer", "POST /api/patients/end", "POST /api/patients/ask", "POST /api/patients/withdraw",
	"POST /api/patients/deliver", "POST /api/patients/retract",
}

type visitor struct {
	*testing.T
	server *Server
	client http.Client
}

func visit(t *testing.T) *visitor {
	seed := crypto.NewSeed()
	p := New(api.Config{KeyPath: "unused.key", Client: testnet.InProcess(t).Client(testnet.Hospital), Seed: &seed, Log: slog.New(slog.DiscardHandler)}, must.Get(net.Listen("tcp", "127.0.0.1:0")))
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- p.Serve(ctx) }()
	t.Cleanup(func() { stop(); must.Do(<-stopped) })
	return &visitor{t, p, http.Client{Jar: must.Get(cookiejar.New(nil))}}
}

func (v *visitor) send(route, body string, want int, header ...string) (http.Header, string) {
	v.Helper()
	method, path, _ := strings.Cut(route, " ")
	request := must.Get(http.NewRequest(method, "http://"+v.server.gate.address+path, strings.NewReader(body)))
	if len(header) > 0 {
		if request.Header.Set(header[0], header[1]); header[0] == "Host" {
			request.Host = header[1]
		}
	}
	response, err := v.client.Do(request)
	must.Do(err)
	defer response.Body.Close()
	answer, h := string(must.Get(io.ReadAll(response.Body))), response.Header
	if (want != 0 && response.StatusCode != want) || (want == 0 && response.StatusCode > http.StatusBadRequest) {
		v.Errorf("%s %v: %s %s", route, header, response.Status, answer)
	}
	if h.Get("Cache-Control") != "no-store" || !strings.HasPrefix(h.Get("Content-Security-Policy"), "default-src 'none'") {
		v.Errorf("%s: %v", route, h)
	}
	return h, answer
}

func TestTheGate(t *testing.T) {
	v := visit(t)
	link := "GET /?token=" + v.server.gate.token
	for _, route := range append(routes, "GET /?token=guess", "GET /api/downloads/x", "GET /nothing", "GET /static/../api/session", "GET /api/records/..%2f..%2fstatic%2fx") {
		v.send(route, "{}", http.StatusUnauthorized)
	}
	v.send("GET /static/app.js", "", http.StatusOK)
	v.send(link, "", http.StatusOK)
	for _, route := range routes {
		v.send(route, "{}", 0)
		for _, header := range [][]string{{"Host", "rebound.example"}, {"Origin", "http://127.0.0.1:1"}, {"Origin", "null"}, {"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}} {
			v.send(route, "{}", http.StatusForbidden, header...)
		}
	}
	v.send("GET /static/nothing.js", "", http.StatusNotFound)
	v.client.Jar = nil
	v.send(link, "", http.StatusUnauthorized)
}

func TestAStoredPageIsOnlyAnAttachment(t *testing.T) {
	v := visit(t)
	v.send("GET /?token="+v.server.gate.token, "", http.StatusOK)
	for _, content := range []string{"<svg onload=alert(1)>", ""} {
		_, id := v.send("POST /api/records?name="+url.QueryEscape("../x\r\nSet-Cookie: a\".svg"), content, http.StatusOK)
		_, ticket := v.send("POST /api/records/"+testnet.Decode[string]([]byte(id))+"/download", "{}", http.StatusOK)
		route := "GET " + testnet.Decode[string]([]byte(ticket))
		h, got := v.send(route, "", http.StatusOK)
		if got != content || h.Get("Content-Type") != "application/octet-stream" || h.Get("Content-Disposition") != `attachment; filename="x__Set-Cookie_ a_.svg"` {
			t.Fatalf("%q with %v", got, h)
		}
		v.send(route, "", http.StatusNotFound)
	}
}

func TestOnlyLoopback(t *testing.T) {
	for address, want := range map[string]string{":80": "127.0.0.1:80", "localhost:0": "127.0.0.1:0", "[::1]:1": "[::1]:1", "0.0.0.0:80": "", "example.org:80": "", "8080": ""} {
		if got, _ := Loopback(address); got != want {
			t.Errorf("%s gave %q", address, got)
		}
	}
}
