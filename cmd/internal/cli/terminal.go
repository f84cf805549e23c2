package cli

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
)

func isTerminal[S any](stream S) bool {
	file, ok := any(stream).(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// A bar shows progress on one line of a terminal.
type bar struct {
	mu      sync.Mutex
	out     io.Writer
	enabled bool
	stage   string // "" while nothing is shown
	drawn   time.Time
	said    string // the last wait that was announced with no bar
	silent  bool
}

func (b *bar) show(p client.Progress) {
	const width = 30
	b.mu.Lock()
	defer b.mu.Unlock()
	if wait, _, _ := strings.Cut(p.Stage, " of "); !b.enabled && !b.silent && strings.HasPrefix(wait, "waiting for the ") && wait != b.said {
		b.said = wait
		_, _ = fmt.Fprintf(b.out, "%s...\n", text.Escape(p.Stage))
	}
	if !b.enabled || (p.Stage == b.stage && time.Since(b.drawn) < 100*time.Millisecond && p.Done != p.Total) {
		return
	}
	gauge := "..."
	if p.Total > 0 {
		share := min(1, float64(p.Done)/float64(p.Total))
		gauge = fmt.Sprintf(" [%-*s] %3.0f%%", width, strings.Repeat("#", int(share*width)), 100*share)
	}
	_, _ = fmt.Fprintf(b.out, "\r%s%s\x1b[K", text.Escape(p.Stage), gauge)
	b.stage, b.drawn = p.Stage, time.Now()
}

func (b *bar) clear() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stage != "" {
		_, _ = io.WriteString(b.out, "\r\x1b[K")
		b.stage = ""
	}
}

func (b *bar) disable() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.enabled, b.silent = false, true
}

// interruptible lets Ctrl-C end a read that would otherwise block.
func interruptible[T any](ctx context.Context, read func() (T, error)) (value T, err error) {
	type outcome struct {
		value T
		err   error
	}
	done := make(chan outcome, 1)
	go func() {
		value, err := read()
		done <- outcome{value, err}
	}()
	select {
	case o := <-done:
		return o.value, o.err
	case <-ctx.Done():
		return value, ctx.Err()
	}
}

func (a *app) ask(ctx context.Context, prompt string) (string, error) {
	_, _ = io.WriteString(a.stderr, prompt)
	answer, err := interruptible(ctx, func() (string, error) { return bufio.NewReader(a.stdin).ReadString('\n') })
	return strings.TrimSpace(answer), err
}

// passphrase asks the terminal itself, since standard input may carry a file.
func (a *app) passphrase(ctx context.Context, prompt string) (string, error) {
	if passphrase := os.Getenv("MASKLEDGER_PASSPHRASE"); passphrase != "" {
		return passphrase, nil
	}
	terminal := os.Stdin
	if !isTerminal(terminal) && isTerminal(a.stderr) {
		if tty, err := os.Open("/dev/tty"); err == nil {
			defer tty.Close()
			terminal = tty
		}
	}
	fd := int(terminal.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", usagef("a passphrase is needed, and there is no terminal to ask on: set MASKLEDGER_PASSPHRASE")
	}
	_, _ = io.WriteString(a.stderr, prompt)
	typed, err := interruptible(ctx, func() ([]byte, error) { return term.ReadPassword(fd) })
	_ = term.Restore(fd, state)
	a.notef("")
	return string(typed), err
}

func (a *app) confirm(ctx context.Context, question string) bool {
	answer, _ := a.ask(ctx, question+" [y/N] ")
	return strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes")
}
