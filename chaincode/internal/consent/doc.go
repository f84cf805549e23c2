// Package consent stores who may read a record. Package party has the rules for one provider and one
// record. This one checks signatures and sizes, loads and saves those states, and keeps their sealed parts and the history.
//
// A grant goes through requests.go and grants.go. A standing one is then claimed in claims.go, and answered in answers.go.
// One under a rule can come with its record, in advance.go, and conditions.go says whether it still holds. A ticket's holder starts in tickets.go.
package consent
