package browser

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"
)

// An engine is a browser other than Chromium, driven by WebDriver or by its successor BiDi.
type engine struct {
	t       testing.TB
	name    string
	open    func(url string)
	run     func(promiseOfJSON string) string
	act     func(actions []any)
	picture func() []byte
	print   func() []byte // as a PDF; it may be nil
}

type object = map[string]any

func (e *engine) evaluate(source string, result any) {
	e.t.Helper()
	if strings.HasPrefix(source, "{") {
		source = "(() => " + source + ")()"
	}
	if answer := e.run("Promise.resolve(" + source + ").then((value) => JSON.stringify(value ?? null))"); result != nil {
		check(e.t, json.Unmarshal([]byte(answer), result))
	}
}

func (e *engine) keys(keys string) {
	var strokes []object
	for _, key := range strings.NewReplacer("\r", "\ue007", "\b", "\ue003").Replace(keys) {
		strokes = append(strokes, object{"type": "keyDown", "value": string(key)}, object{"type": "keyUp", "value": string(key)})
	}
	e.act([]any{object{"type": "key", "id": "keyboard", "actions": strokes}})
}

func freePort(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

// startListening returns once the program listens, and ends it and its children after the test.
func startListening(t testing.TB, port string, env []string, name string, args ...string) {
	if _, err := exec.LookPath(name); err != nil {
		t.Skip(name + " is not installed")
	}
	program := exec.Command(name, args...)
	program.Env, program.SysProcAttr = append(append(os.Environ(), "HOME="+t.TempDir()), env...), &syscall.SysProcAttr{Setpgid: true}
	check(t, program.Start())
	t.Cleanup(func() {
		_, _ = syscall.Kill(-program.Process.Pid, syscall.SIGTERM), program.Wait()
		time.Sleep(time.Second)
	})
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(100 * time.Millisecond) {
		connection, err := net.Dial("tcp", "127.0.0.1:"+port)
		if err == nil {
			check(t, connection.Close())
			return
		}
		if time.Now().After(deadline) {
			t.Fatal(name, ": ", err)
		}
	}
}

func firefox(t testing.TB) *engine {
	port, profile := freePort(t), t.TempDir()
	// A proxy that is not there keeps it from every other host.
	write(t, profile+"/user.js", fmt.Appendf(nil, `user_pref("network.proxy.type", 1); user_pref("network.proxy.socks", "127.0.0.1"); user_pref("network.proxy.socks_port", %s);`, freePort(t)))
	startListening(t, port, nil, "firefox-esr", "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", port)
	connection, _, _, err := ws.Dial(context.Background(), "ws://127.0.0.1:"+port+"/session")
	check(t, err)
	type result struct {
		Contexts         []struct{ Context string }
		Result           struct{ Value string }
		ExceptionDetails json.RawMessage
		Data             []byte
	}
	call := func(method string, params object) result {
		t.Helper()
		command, _ := json.Marshal(object{"id": 1, "method": method, "params": params})
		check(t, connection.SetDeadline(time.Now().Add(time.Minute)))
		check(t, wsutil.WriteClientText(connection, command))
		raw, err := wsutil.ReadServerText(connection)
		check(t, err)
		var answer struct {
			Type   string
			Result result
		}
		if json.Unmarshal(raw, &answer) != nil || answer.Type != "success" || answer.Result.ExceptionDetails != nil {
			t.Fatalf("%s: %.500s", command, raw)
		}
		return answer.Result
	}
	call("session.new", object{"capabilities": object{}})
	tab := call("browsingContext.getTree", object{}).Contexts[0].Context
	call("browsingContext.setViewport", object{"context": tab, "viewport": object{"width": phone, "height": 720}})
	return &engine{
		t: t, name: "firefox",
		open: func(url string) {
			call("browsingContext.navigate", object{"context": tab, "url": url, "wait": "complete"})
		},
		run: func(source string) string {
			return call("script.evaluate", object{"expression": source, "target": object{"context": tab}, "awaitPromise": true}).Result.Value
		},
		act:     func(actions []any) { call("input.performActions", object{"context": tab, "actions": actions}) },
		picture: func() []byte { return call("browsingContext.captureScreenshot", object{"context": tab}).Data },
		print:   func() []byte { return call("browsingContext.print", object{"context": tab}).Data },
	}
}

func webKit(t testing.TB) *engine {
	browser, inspector, port := os.Getenv("MASKLEDGER_MINIBROWSER"), freePort(t), freePort(t)
	if browser == "" {
		t.Skip("MASKLEDGER_MINIBROWSER does not name WebKitGTK's MiniBrowser")
	}
	startListening(t, inspector, []string{"WEBKIT_INSPECTOR_SERVER=127.0.0.1:" + inspector}, "xvfb-run", "-a", browser, "--automation")
	startListening(t, port, nil, "WebKitWebDriver", "--host=127.0.0.1", "--port="+port, "--target=127.0.0.1:"+inspector)
	session := "http://127.0.0.1:" + port + "/session"
	call := func(method, path string, params object, value any) {
		t.Helper()
		command, _ := json.Marshal(params)
		request, _ := http.NewRequest(method, session+path, bytes.NewReader(command))
		response, err := (&http.Client{Timeout: time.Minute}).Do(request)
		check(t, err)
		defer response.Body.Close()
		raw, _ := io.ReadAll(response.Body)
		if response.StatusCode != http.StatusOK || json.Unmarshal(raw, &struct{ Value any }{value}) != nil {
			t.Fatalf("%s: %.500s", command, raw)
		}
	}
	var made struct{ SessionID string }
	call(http.MethodPost, "", object{"capabilities": object{}}, &made)
	session += "/" + made.SessionID
	return &engine{
		t: t, name: "webkit",
		open: func(url string) { call(http.MethodPost, "/url", object{"url": url}, nil) },
		run: func(source string) (answer string) {
			call(http.MethodPost, "/execute/async", object{"script": source + ".then(arguments[0])", "args": []any{}}, &answer)
			return answer
		},
		act: func(actions []any) { call(http.MethodPost, "/actions", object{"actions": actions}, nil) },
		picture: func() (png []byte) {
			call(http.MethodGet, "/screenshot", nil, &png)
			return png
		},
	}
}
