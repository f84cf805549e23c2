package contacts

import (
	"bytes"
	"sync"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
)

// recent has the patients that were found connected lately. One query then shows that they still are, where resolving takes five.
type recent struct {
	mu       sync.Mutex
	patients map[string]patient
}

func (r *recent) recall(number string) (p patient, known bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p, known = r.patients[number]
	return p, known
}

func (r *recent) keep(p patient) {
	const most = 4096
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.patients == nil || len(r.patients) == most {
		r.patients = map[string]patient{}
	}
	if delete(r.patients, p.Number); p.state() == Connected {
		r.patients[p.Number] = p
	}
}

// lifeSigns are the records that show whether a contact still lives.
func (d *Desk) lifeSigns(p *patient) []owned.Keys {
	return []owned.Keys{d.fileKeys(p), d.replyKeys(p), d.mailboxOf(p).life(), d.generations(p.Number).At(p.Generation + 1)}
}

// livesBy takes spots that start with the lifeSigns.
func (p *patient) livesBy(spots []post.Spot) bool {
	file, reply, life, successor := spots[0], spots[1], spots[2], spots[3]
	p.lifeIsSet = life.IsLive()
	return file.IsLive() && bytes.Equal(file.Signature, p.Signature) && reply.IsLive() && !life.IsErased() && successor.IsFree()
}
