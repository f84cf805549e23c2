package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/maskledger/maskledger/internal/text"
)

// A stickyWriter remembers a failed write, so that a result which was lost is never a success.
type stickyWriter struct {
	out io.Writer
	err error
}

func (w *stickyWriter) Write(b []byte) (int, error) {
	n, err := w.out.Write(b)
	if err != nil && w.err == nil {
		w.err = err
	}
	return n, err
}

// trusted marks text whose line breaks are our own.
type trusted string

// line escapes all that it formats, so that no caller can forget to.
func line(format string, args ...any) string {
	formatted := fmt.Sprintf(format, args...)
	for _, arg := range args {
		if _, multiline := arg.(trusted); multiline {
			lines := strings.Split(strings.TrimSpace(strings.ReplaceAll(formatted, "\t", "  ")), "\n")
			for i := range lines {
				lines[i] = text.Escape(lines[i])
			}
			return strings.Join(lines, "\n") + "\n"
		}
	}
	return text.Escape(formatted) + "\n"
}

// printf writes a line of the result.
func (a *app) printf(format string, args ...any) {
	a.bar.clear()
	_, _ = io.WriteString(a.stdout, line(format, args...))
}

// notef writes a line of progress or advice.
func (a *app) notef(format string, args ...any) {
	a.bar.clear()
	_, _ = io.WriteString(a.stderr, line(format, args...))
}

// result prints value as JSON, or calls plain.
func result[T any](a *app, value T, plain func()) error {
	if !a.json {
		plain()
		return nil
	}
	return printJSON(a, value)
}

func printJSON[T any](a *app, value T) error {
	encoded, err := indentedJSON(value, "")
	if err != nil {
		return err
	}
	a.bar.clear()
	_, err = fmt.Fprintln(a.stdout, encoded)
	return err
}

// indentedJSON starts each line but the first with a margin.
func indentedJSON[T any](value T, margin string) (string, error) {
	encoded, err := json.MarshalIndent(value, margin, "  ")
	// JSON itself escapes only the first 32 control characters.
	var out strings.Builder
	for _, r := range string(encoded) {
		if r != '\n' && text.Unsafe(r) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String(), err
}

// table prints aligned rows.
func (a *app) table(rows [][]string) {
	a.bar.clear()
	out := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i, cell := range row {
			row[i] = text.Escape(cell)
		}
		_, _ = fmt.Fprintln(out, strings.TrimRight(strings.Join(row, "\t"), "\t"))
	}
	_ = out.Flush() // stdout keeps the error
}

func when(t time.Time) string { return t.Local().Format("2006-01-02 15:04:05 MST") }

func span(d time.Duration) string {
	switch {
	case d >= 48*time.Hour:
		return count(int(d.Round(24*time.Hour).Hours()/24), "day")
	case d >= 2*time.Hour:
		return count(int(d.Round(time.Hour).Hours()), "hour")
	case d >= 2*time.Minute:
		return count(int(d.Round(time.Minute).Minutes()), "minute")
	}
	return count(int(d.Round(time.Second).Seconds()), "second")
}

func size(bytes int64) string {
	value, unit := float64(bytes), 0
	for ; value >= 1000 && unit < 4; unit++ {
		value /= 1000
	}
	return fmt.Sprintf("%.*f %s", min(unit, 1), value, []string{"B", "kB", "MB", "GB", "TB"}[unit])
}

func count[N int | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
