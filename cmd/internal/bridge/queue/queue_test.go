package queue

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

var seed = crypto.Seed{2}

// bridge opens a folder as a bridge does.
func bridge(t *testing.T, data string) *Queue {
	q := must.Get(Open(data, seed))
	t.Cleanup(q.Close)
	q.Tidy()
	return q
}

func tryAdd(q *Queue, body string) (string, error) {
	item, err := q.Add(func(w io.Writer) (Item, Status, error) {
		_, err := io.WriteString(w, body)
		return Item{Parts: []Part{{Span: clinical.Span{Size: int64(len(body))}}}}, Status{}, err
	})
	return item.ID, err
}

func add(q *Queue, body string) string { return must.Get(tryAdd(q, body)) }

// bodiesIn returns what another process would find, oldest first.
func bodiesIn(data string) (bodies []string) {
	q := must.Get(Open(data, seed))
	for _, id := range must.Get(q.IDs()) {
		body := must.Get(q.Read(id, must.Get(q.Item(id)).Parts[0].Span))
		bodies = append(bodies, string(must.Get(io.ReadAll(body))))
		must.Do(body.Close())
	}
	return bodies
}

func require(t *testing.T, data string, want ...string) {
	t.Helper()
	if got := bodiesIn(data); !slices.Equal(got, want) {
		t.Fatalf("it has %d: %.20q, want %d: %.20q", len(got), got, len(want), want)
	}
}

func filesIn(data, pattern string) []string {
	return must.Get(filepath.Glob(filepath.Join(data, "queue", pattern)))
}

// written returns a journal of three items, as it was after each.
func written(t *testing.T) (bodies []string, stages [][]byte) {
	data := t.TempDir()
	q := bridge(t, data)
	bodies = []string{"first", strings.Repeat("second", 200), "third"}
	for _, body := range bodies {
		add(q, body)
		stages = append(stages, must.Get(os.ReadFile(filesIn(data, "*")[0])))
	}
	return bodies, stages
}

func folderWith(t *testing.T, journal []byte) string {
	data := t.TempDir()
	must.Do(os.Mkdir(filepath.Join(data, "queue"), 0o700))
	must.Do(os.WriteFile(filepath.Join(data, "queue", "a"+journalExtension), journal, 0o600))
	return data
}

func TestItemsOfEverySizeKeepTheirOrder(t *testing.T) {
	data := t.TempDir()
	q := bridge(t, data)
	var bodies []string
	for at, size := range []int{0, 1, pieceSize - 2000, pieceSize, 7, pieceSize - 2000, pieceSize - 2000, 2 * pieceSize, 9} {
		bodies = append(bodies, strings.Repeat(fmt.Sprint(at), size))
		add(q, bodies[at])
	}
	if require(t, data, bodies...); len(filesIn(data, "*.item")) != 2 || len(filesIn(data, "*.journal")) != 2 {
		t.Fatal(filesIn(data, "*"))
	}
	for _, id := range must.Get(q.IDs()) {
		q.Remove(id)
	}
	if left := filesIn(data, "*"); len(left) > 0 {
		t.Fatal(left)
	}
}

func TestNoItemIsLostWhileOthersComeAndGo(t *testing.T) {
	data := t.TempDir()
	q, kept := bridge(t, data), map[string]string{}
	var mu sync.Mutex
	const senders, each = 8, 60
	must.Do(parallel.Limit(senders, senders, func(sender int) error {
		dice := rand.New(rand.NewPCG(1, uint64(sender)))
		for at := range each {
			body := fmt.Sprint(sender, "-", at)
			id := add(q, body)
			must.Get(q.Item(id))
			if at < each-10 || dice.IntN(2) == 0 { // at first all go, so journals are deleted under their writers' hands
				q.Remove(id)
				continue
			}
			mu.Lock()
			kept[id] = body
			mu.Unlock()
		}
		return nil
	}))
	var want []string
	for _, id := range slices.Sorted(maps.Keys(kept)) {
		want = append(want, kept[id])
	}
	require(t, data, want...)
}

func TestAWriteThatACrashCutShortLosesNothingAcknowledged(t *testing.T) {
	bodies, stages := written(t)
	before, added := stages[0], stages[1][len(stages[0]):]
	sectors := len(added) / sector
	for reached := range 1 << sectors { // any of them may have reached the disk
		torn := slices.Concat(before, added)
		for at := range sectors {
			if reached>>at&1 == 0 {
				clear(torn[len(before)+at*sector:][:sector])
			}
		}
		if reached == 1<<sectors-1 {
			require(t, folderWith(t, torn), bodies[:2]...)
		} else {
			require(t, folderWith(t, torn), bodies[0])
		}
	}
	for _, cut := range []int{1, headerSize, sector, sector + 1} {
		data := folderWith(t, slices.Concat(before, added[:cut]))
		add(bridge(t, data), "after")
		require(t, data, bodies[0], "after")
	}
}

func TestDamageIsToldAndSpoilsNoOtherItem(t *testing.T) {
	bodies, stages := written(t)
	second := len(stages[0])
	for _, at := range []int{0, idSize, idSize + 3, idSize + 4, headerSize, sector + 9} {
		damaged := bytes.Clone(stages[2])
		damaged[second+at] ^= 1
		if _, err := Open(folderWith(t, damaged), seed); ledger.CodeOf(err) != ledger.ErrIntegrity || !strings.Contains(err.Error(), "first 8 bytes") {
			t.Fatalf("at %d: %v", at, err)
		}
		clear(damaged[:8])
		require(t, folderWith(t, damaged), bodies[0], bodies[2])
	}
	for _, cut := range []int{0, headerSize, sector} {
		short := bytes.Clone(stages[2][:second+cut])
		if _, err := Open(folderWith(t, short), seed); ledger.CodeOf(err) != ledger.ErrIntegrity {
			t.Fatalf("cut at %d: %v", cut, err)
		}
		clear(short[:8])
		require(t, folderWith(t, short), bodies[0])
	}
	overlong := bytes.Clone(stages[2]) // a wiped entry must not swallow the next
	clear(overlong[sector+headerSize : 2*sector])
	overlong[sector+idSize+2] ^= 2
	if _, err := Open(folderWith(t, overlong), seed); ledger.CodeOf(err) != ledger.ErrIntegrity {
		t.Fatal(err)
	}
}

func TestAnotherKeyFileOpensAndDeletesNothing(t *testing.T) {
	bodies, stages := written(t)
	data := folderWith(t, stages[2])
	q := must.Get(Open(data, crypto.Seed{3}))
	q.Tidy()
	if _, err := q.Item(must.Get(q.IDs())[2]); ledger.CodeOf(err) != ledger.ErrIntegrity {
		t.Fatal(err)
	}
	require(t, data, bodies...)
}

func TestARemovedItemLeavesNoKeyInItsJournal(t *testing.T) {
	data := t.TempDir()
	q := bridge(t, data)
	gone := add(q, "delivered")
	add(q, "waits")
	q.Remove(gone)
	if keys := bytes.Count(must.Get(os.ReadFile(filesIn(data, "*")[0])), []byte(stanzaType)); keys != 1 {
		t.Fatal(keys, " keys")
	}
	require(t, data, "waits")
}

func TestARefusedItemKeepsNoJournalOnTheDisk(t *testing.T) {
	data := t.TempDir()
	q := bridge(t, data)
	delivered := add(q, "delivered")
	must.Get(q.Add(func(io.Writer) (Item, Status, error) { return Item{Parts: make([]Part, 1)}, Status{Refused: true}, nil }))
	q.Remove(delivered)
	if require(t, data, ""); len(filesIn(data, "*.journal")) > 0 {
		t.Fatal(filesIn(data, "*"))
	}
}

func TestAnEmptyJournalIsDeletedOnceItIsOld(t *testing.T) {
	data := folderWith(t, nil)
	if bridge(t, data); len(filesIn(data, "*")) != 1 {
		t.Fatal("it was deleted while another bridge may have been about to lock it")
	}
	must.Do(os.Chtimes(filesIn(data, "*")[0], time.Time{}, time.Now().Add(-time.Hour)))
	if bridge(t, data); len(filesIn(data, "*")) > 0 {
		t.Fatal(filesIn(data, "*"))
	}
}

func TestAnOperatorDropsAnItemUnderARunningBridge(t *testing.T) {
	data := t.TempDir()
	q := bridge(t, data)
	refused := add(q, "refused")
	must.Do(q.SetStatus(refused, Status{Refused: true}))
	must.Do(must.Get(Open(data, seed)).RemoveDurably(refused))
	later := add(q, "later")
	if _, err := q.Item(refused); ledger.CodeOf(err) != ledger.ErrNotFound {
		t.Fatal(err)
	}
	require(t, data, "later")
	if q.Remove(later); len(filesIn(data, "*")) > 0 {
		t.Fatal(filesIn(data, "*"))
	}
}

func TestASecondBridgeOnTheFolderDeletesNoneOfTheFirsts(t *testing.T) {
	for _, firstStops := range []bool{false, true} {
		data := t.TempDir()
		first := bridge(t, data)
		shared := add(first, "both know it")
		second := bridge(t, data)
		if firstStops {
			add(first, "later")
			first.Close()
			second.Remove(shared)
		} else {
			second.Remove(shared)
			add(first, "later")
		}
		require(t, data, "later")
	}
}

func TestAnItemThatCouldNotBeRemovedDurablyStays(t *testing.T) {
	data := t.TempDir()
	q := bridge(t, data)
	id := add(q, "a cancellation")
	journal, aside := filesIn(data, "*")[0], filepath.Join(data, "aside")
	must.Do(os.Rename(journal, aside))
	must.Do(os.Mkdir(journal, 0o700)) // which not even root can write to
	if err := q.RemoveDurably(id); err == nil || !slices.Contains(must.Get(q.IDs()), id) {
		t.Fatal(err)
	}
	must.Do(os.Remove(journal))
	must.Do(os.Rename(aside, journal))
	must.Do(q.RemoveDurably(id))
	require(t, data)
}

// testdata was written by the first release with journals, and must never change. Its second item is wiped, and its third refused.
func TestAStoredJournalOpensWhole(t *testing.T) {
	data := t.TempDir()
	must.Do(os.CopyFS(data, os.DirFS("testdata")))
	require(t, data, "first", strings.Repeat("third", 200))
	q := bridge(t, data)
	if status := must.Get(q.Status(must.Get(q.IDs())[1])); !status.Refused {
		t.Fatal(status)
	}
}

func FuzzJournal(f *testing.F) {
	f.Add(appendEntry(make([]byte, sector), "18f456b4f0b877cbv7de", []byte("sealed")))
	f.Fuzz(func(t *testing.T, journal []byte) {
		entries, _ := entriesIn(journal)
		for id, e := range entries {
			if !validID.MatchString(id) || e.offset%sector != headerSize || e.offset+e.size > int64(len(journal)) {
				t.Fatal(id, e)
			}
		}
	})
}
