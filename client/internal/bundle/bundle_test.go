package bundle

import (
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/test/must"
)

func pack(folder string) []byte {
	archive := must.Get(List(folder)).Open(func(path string, _ fs.FileInfo) (io.ReadCloser, error) { return os.Open(path) })
	defer archive.Close()
	return must.Get(io.ReadAll(archive))
}

func writing(archive []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(archive)
		return err
	}
}

func packed(t testing.TB, names ...string) []byte {
	folder := filepath.Join(t.TempDir(), "study")
	for _, name := range names {
		must.Do(os.MkdirAll(filepath.Dir(filepath.Join(folder, name)), 0o700))
		must.Do(os.WriteFile(filepath.Join(folder, name), []byte(name), 0o600))
	}
	return pack(folder)
}

// contents gives each file's content by its path.
func contents(dir string) map[string]string {
	root, found := must.Get(os.OpenRoot(dir)), map[string]string{}
	defer root.Close()
	must.Do(filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if below := strings.TrimPrefix(path, dir+"/"); err == nil && !entry.IsDir() {
			found[below] = string(must.Get(root.ReadFile(below)))
		}
		return err
	}))
	return found
}

func TestWhateverIsPackedUnpacks(t *testing.T) {
	deep := strings.Repeat("d/", 300) + "f"
	archive := packed(t, deep, "ECG 10:30.txt", "ECG 10_30.txt", "bell\a/two\nlines", `back\slash`)
	for portable, want := range map[bool]map[string]string{
		false: {"study/ECG 10:30.txt": "ECG 10:30.txt", "study/ECG 10_30.txt": "ECG 10_30.txt"},
		true:  {"study/ECG 10_30.txt": "ECG 10:30.txt", "study/ECG 10_30 (2).txt": "ECG 10_30.txt"},
	} {
		want["study/"+deep], want["study/bell_/two_lines"], want["study/back_slash"] = deep, "bell\a/two\nlines", `back\slash`
		dir := t.TempDir()
		must.Do(unpackInto(dir, int64(len(archive)), portable, writing(archive)))
		if got := contents(dir); !maps.Equal(got, want) {
			t.Errorf("portable is %t: %q", portable, got)
		}
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(packed(f, "a/b", "c"))
	f.Add(packed(f, "\n", "é/"+strings.Repeat("n", 200)))
	f.Fuzz(func(t *testing.T, archive []byte) {
		outer := t.TempDir()
		dir := filepath.Join(outer, "into")
		must.Do(os.Mkdir(dir, 0o700))
		_, err := Unpack(dir, int64(len(archive)), writing(archive))
		size := 0
		for path, content := range contents(outer) {
			size += len(content)
			if err != nil || !strings.HasPrefix(path, "into/") || strings.HasPrefix(path, "into/.") || strings.ContainsFunc(path, text.Unsafe) || size > len(archive) {
				t.Fatalf("it wrote %q (%v)", path, err)
			}
		}
	})
}
