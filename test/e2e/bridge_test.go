package e2e

import (
	"archive/tar"
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

// A hospital has a bridge, and knows the cast's patient by a number.
type hospital struct {
	*cast
	*testnet.Bridge
	profile, data, token string
}

func (c *cast) hospital(profile, number string) *hospital {
	h := &hospital{cast: c, profile: profile, data: c.TempDir()}
	c.connect(profile, number)
	h.token = c.run(profile, "bridge", "token", "systems", "--data", h.data)
	h.start()
	return h
}

func (h *hospital) bridgeCommand() *exec.Cmd {
	command := h.command(h.profile, append(slices.Clone(testnet.BridgeArgs), "--data", h.data, "--quiet-time", "1s")...)
	command.Stderr = new(strings.Builder)
	return command
}

func (h *hospital) start() { h.Bridge = h.StartBridge(h.bridgeCommand()) }

func (h *hospital) awaitDelivery() {
	h.Helper()
	h.Eventually("an empty queue", func() bool {
		queue := h.run(h.profile, "bridge", "ls", "--data", h.data, "--json")
		if strings.Contains(queue, `"refused"`) {
			h.Fatal(queue)
		}
		return queue == "[]"
	})
}

// counterpart skips the test without a program of someone else's, unless it runs in CI.
func counterpart(t *testing.T, path string) string {
	found, err := exec.LookPath(path)
	if _, errFile := os.Stat(path); errFile == nil {
		return path
	} else if err != nil && testnet.Thorough() {
		t.Fatal(err)
	} else if err != nil {
		t.Skip("this needs " + path + ", which .ci/run installs")
	}
	return found
}

func withStatus(message []byte, status string) string {
	return strings.ReplaceAll(string(message), "|||F\r", "|||"+status+"\r")
}

func TestOtherPeoplesProgramsUseTheBridge(t *testing.T) {
	c := newCast(testnet.Real(t))
	c.Stewards()
	sender, reader := c.hospital(testnet.Lab, "P-1001"), c.hospital(c.insurer, "B-7")
	grant := func(kind string) (ids []string) {
		sender.awaitDelivery()
		for _, record := range c.ls(c.patient, "--kind", kind).Records {
			ids = append(ids, record.ID.String())
		}
		c.run(c.patient, append([]string{"grant", "--standing", "--until", "1h", "--to", c.Client(c.insurer).Identity().Name()}, ids...)...)
		return ids
	}
	t.Run("mllp_send", func(t *testing.T) {
		program, path := counterpart(t, "mllp_send"), filepath.Join(c.home, "results.hl7")
		must.Do(os.WriteFile(path, []byte(string(records.Lab("A", "31.1"))+withStatus(records.Lab("A", "13.1"), "C")+string(records.Lab("B", "9"))+withStatus(records.Lab("B", "9"), "W")), 0o600))
		host, port, _ := strings.Cut(sender.MLLP, ":")
		if acks := c.Run(exec.Command(program, "--loose", "-p", port, "-f", path, host)); strings.Count(acks, "MSA|AA|") != 4 {
			t.Fatal(acks)
		}
		sender.awaitDelivery()
		all := c.ls(c.patient).Records
		current := slices.DeleteFunc(slices.Clone(all), func(r client.Record) bool { return r.Retracted || r.ReplacedBy != ledger.ID{} })
		if len(all) != 3 || len(current) != 1 || !strings.Contains(c.run(c.patient, "get", current[0].ID.String()), "13.1") {
			t.Fatalf("%+v", all)
		}
	})
	t.Run("FHIR clients", func(t *testing.T) {
		counterpart(t, "counterparts/node_modules")
		letter, copied := c.file("letter.pdf", 300_000), filepath.Join(c.home, "fetched")
		c.Run(exec.Command("node", "counterparts/fhir.js", "publish", sender.URL, sender.token, "P-1001", letter))
		grant("summary")
		c.Run(exec.Command("node", "counterparts/fhir.js", "fetch", reader.URL, reader.token, "B-7", copied))
		if !bytes.Equal(must.Get(os.ReadFile(letter)), must.Get(os.ReadFile(copied))) {
			t.Fatal("other bytes")
		}
	})
	t.Run("Orthanc", func(t *testing.T) {
		program, images := counterpart(t, "/usr/sbin/Orthanc"), t.TempDir()
		for at := range 6 {
			must.Do(os.WriteFile(filepath.Join(images, fmt.Sprint(at)), records.Image("1.9", 1+at/3, at, 64), 0o600))
		}
		sent := sender.orthanc(program, fmt.Sprintf(`for at = 0, 5 do RestApiPost('/instances', io.open('%s/' .. at, 'rb'):read('*a')) end
			assert(RestApiPost('/dicom-web/servers/bridge/stow', '{"Resources":' .. RestApiGet('/studies') .. '}', false))`, images))
		ids := grant("imaging")
		got := reader.orthanc(program, `local found = ParseJson(RestApiPost('/dicom-web/servers/bridge/qido', '{"Uri":"/studies","Arguments":{"PatientID":"B-7"}}', false))
			assert(#found == 1)
			assert(RestApiPost('/dicom-web/servers/bridge/retrieve', '{"Resources":[{"Study":"' .. found[1]['0020000D']['Value'] .. '"}]}', false))`)
		if len(ids) != 1 || len(sent) != 6 || !slices.Equal(sent, got) {
			t.Fatal(ids, sent, got)
		}
		frames := func(status int) {
			for at := range 6 {
				if got := reader.Call(reader.token, fmt.Sprintf("/dicomweb/studies/1.9/series/1.9.%d/instances/1.9.%[1]d.%d/frames/1", 1+at/3, at), nil, io.Discard); got != status {
					t.Fatal(got)
				}
			}
		}
		frames(200)
		if history := c.run(c.patient, "history", ids[0]); strings.Count(history, " claim ") != 1 {
			t.Fatal(history)
		}
		c.run(c.patient, "revoke", ids[0], "--to", c.Client(c.insurer).Identity().Name())
		frames(404)
	})
	must.Do(sender.Stop(syscall.SIGTERM))
}

// orthanc runs some Lua in a new one, which listens nowhere. It returns the digests of the files that it then has.
func (h *hospital) orthanc(program, work string) []string {
	folder := h.TempDir()
	script := fmt.Sprintf(`function Initialize()
		local worked, why = pcall(function() %s end)
		local out = io.open('%s/result', 'w')
		out:write(worked and 'done' or tostring(why))
		for _, id in pairs(ParseJson(RestApiGet('/instances'))) do out:write(' ' .. RestApiGet('/instances/' .. id .. '/attachments/dicom/md5')) end
		out:close()
		RestApiPost('/tools/shutdown', '')
	end`, work, folder)
	settings := map[string]any{
		"HttpServerEnabled": false, "DicomServerEnabled": false, "StorageDirectory": folder, "IndexDirectory": folder, "LuaScripts": []string{"work.lua"},
		"Plugins":  []string{"/usr/share/orthanc/plugins/libOrthancDicomWeb.so"},
		"DicomWeb": map[string]any{"Servers": map[string]any{"bridge": map[string]any{"Url": h.URL + "/dicomweb/", "HttpHeaders": map[string]string{"Authorization": "Bearer " + h.token}}}},
	}
	must.Do(os.WriteFile(filepath.Join(folder, "work.lua"), []byte(script), 0o600))
	must.Do(os.WriteFile(filepath.Join(folder, "settings.json"), wire.Encode(settings), 0o600))
	ctx, cancel := context.WithTimeout(h.Context(), time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, program, filepath.Join(folder, "settings.json"))
	command.Env = []string{}
	log, _ := command.CombinedOutput()
	result, _ := os.ReadFile(filepath.Join(folder, "result"))
	if !bytes.HasPrefix(result, []byte("done")) {
		h.Fatalf("%s\n%s", result, log)
	}
	return slices.Sorted(slices.Values(strings.Fields(string(result))[1:]))
}

func TestTheBridgeIsKilledAndLosesNothing(t *testing.T) {
	c, dice := newCast(testnet.Real(t)), rand.New(rand.NewPCG(1, 2))
	h, orders, kills := c.hospital(testnet.Lab, "P-1001"), testnet.Repeat(6, 20), 0
	killSoon := func(within time.Duration) (restart func()) {
		b, dead := h.Bridge, make(chan error)
		time.AfterFunc(time.Duration(dice.Int64N(int64(within))), func() { dead <- b.Stop(syscall.SIGKILL) })
		return func() { <-dead; kills++; h.start() }
	}
	for order := range orders {
		name := fmt.Sprint(order)
		for _, message := range []string{string(records.Lab(name, "1")), withStatus(records.Lab(name, "2"), []string{"C", "W"}[order%2])} {
			for acknowledged := false; !acknowledged; {
				connection := h.Dial()
				restart := killSoon(700 * time.Millisecond) // about as long as a delivery takes
				acknowledged = strings.Contains(connection.Send(message), "MSA|AA|")
				_ = connection.Close()
				restart()
			}
		}
	}
	for study := range 4 {
		if h.Call(h.token, "/dicomweb/studies", testnet.Study(5, func(at int) []byte { return records.Image(fmt.Sprint("1.", study), 1, at, 64) }), io.Discard) != 200 {
			t.Fatal("the study was not taken")
		}
		time.Sleep(time.Second) // its quiet time
		killSoon(time.Duration(1+study) * 150 * time.Millisecond)()
	}
	h.awaitDelivery()
	var current, replaced, retracted int
	for _, record := range c.ls(c.patient, "--kind", "lab").Records {
		switch {
		case record.Retracted:
			retracted++
		case record.ReplacedBy != ledger.ID{}:
			replaced++
		default:
			current++
		}
	}
	studies := c.ls(c.patient, "--kind", "imaging").Records
	if current != orders/2 || replaced != orders/2 || retracted != orders/2 || len(studies) != 4 {
		t.Fatalf("after %d kills: %d current, %d replaced, %d retracted and %d studies", kills, current, replaced, retracted, len(studies))
	}
	for _, study := range studies {
		archive := tar.NewReader(bytes.NewReader(must.Get(c.command(c.patient, "get", study.ID.String()).Output())))
		for at := range 5 {
			if must.Get(archive.Next()); !bytes.Equal(must.Get(io.ReadAll(archive)), records.Image(study.About.Study, 1, at, 64)) {
				t.Fatal("other bytes")
			}
		}
	}
	t.Log(kills, "kills")
}

func TestTheBridgeAcknowledgesOnlyWhatItHasKept(t *testing.T) {
	c := newCast(testnet.Real(t))
	h := c.hospital(testnet.Lab, "P-1001")
	must.Do(h.Stop(syscall.SIGTERM))
	full := h.bridgeCommand() // every write fails once a file has 512 bytes, as on a full disk
	full.Path, full.Args = "/bin/sh", append([]string{"sh", "-c", `trap '' XFSZ; ulimit -f 1; exec "$0" "$@"`, full.Path}, full.Args[1:]...)
	h.Bridge = h.StartBridge(full)
	ack, status := h.Dial().Send(string(records.Lab("lost", "1"))), h.Call(h.token, "/dicomweb/studies", testnet.Study(1, records.Slice), io.Discard)
	if !strings.Contains(ack, "MSA|AR|lost|the bridge cannot use its disk") || status != 503 {
		t.Fatal(ack, status)
	}
	must.Do(h.Stop(syscall.SIGTERM))

	t.Cleanup(func() { c.Script("up") })
	c.Script("stop", "chaincode")
	h.start()
	if ack := h.Dial().Send(string(records.Lab("kept", "1"))); !strings.Contains(ack, "MSA|AA|") {
		t.Fatal(ack)
	}
	c.Script("start", "chaincode")
	h.awaitDelivery()
	h.Dial().Send(string(records.Lab("drained", "1")))
	must.Do(h.Stop(syscall.SIGTERM))
	if found := c.ls(c.patient).Records; len(found) != 2 || found[0].About.Identifier != "kept" {
		t.Fatalf("%+v", found)
	}
}
