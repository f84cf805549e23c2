package main

import (
	"syscall/js"

	"github.com/maskledger/maskledger/internal/spool"
)

// A browserCache is the client.Cache of one person's shelf, from script/line/shelf.js.
type browserCache struct{ shelf js.Value }

func (c browserCache) Load(name string) ([]byte, error) {
	note, err := spool.Await(c.shelf.Call("load", name))
	if err != nil || note.IsNull() {
		return nil, err
	}
	content := make([]byte, note.Length())
	js.CopyBytesToGo(content, note)
	return content, nil
}

func (c browserCache) Save(name string, content []byte) error {
	note := js.Null()
	if content != nil {
		note = js.Global().Get("Uint8Array").New(len(content))
		js.CopyBytesToJS(note, content)
	}
	_, err := spool.Await(c.shelf.Call("save", name, note))
	return err
}
