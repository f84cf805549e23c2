package testnet

import (
	"maps"
	"sync"

	"github.com/maskledger/maskledger/client"
)

// A Cache is a client.Cache in memory, whose notes a test can see and change.
type Cache struct {
	mu    sync.Mutex
	Notes map[string][]byte
}

// NewCache returns an empty one.
func NewCache() *Cache { return &Cache{Notes: map[string][]byte{}} }

// Load implements client.Cache.
func (c *Cache) Load(name string) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.Notes[name], nil
}

// Save implements client.Cache.
func (c *Cache) Save(name string, content []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.Notes[name] = content
	return nil
}

// Copy returns the cache as it is now.
func (c *Cache) Copy() *Cache {
	c.mu.Lock()
	defer c.mu.Unlock()
	return &Cache{Notes: maps.Clone(c.Notes)}
}

// Cached returns a new client that starts from a cache, as a new run of a command does.
func (n *Net) Cached(profile string, cache client.Cache) *client.Client {
	config := n.Config(profile)
	config.Cache = cache
	return client.New(config)
}
