package cli

import (
	"testing"
	"testing/synctest"

	"github.com/maskledger/maskledger/test/testnet"
)

func TestTheWordsOfStandingGrants(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, admin := newShell(t), "insurer-admin"
		s.stdin = "HbA1c 5.9%"
		id, name := s.run(0, patient, "put", "--name", "result.txt", "-"), s.run(0, insurer, "register")
		s.run(exitFailure, patient, "grant", id, "--to", name, "--standing")
		s.run(exitUsage, patient, "grant", id, "--to", name, "--standing", "--direct")
		stewards := s.Stewards()
		s.has(s.run(0, patient, "grant", id, "--to", name, "--until", "30d"), "standing")
		s.has(s.run(0, patient, "revoke", id, "--to", name), "No key was ever released to InsurerMSP. That is by the ledger's history, which holds unless the ledger was restored")

		s.run(0, admin, "team", "create", "claims")
		s.has(s.run(0, admin, "team", "add", "claims", "user"), "InsurerMSP/claims  "+name)
		s.run(0, patient, "grant", id, "--to", "InsurerMSP/claims", "--until", "30d")
		s.has(s.run(0, insurer, "ls"), "standing")
		s.has(s.run(0, insurer, "get", id), s.stdin)
		s.has(s.stderr, "waiting for the stewards")
		s.has(s.run(0, patient, "history", id), name)
		s.has(s.run(0, patient, "history", id, "--format", "fhir"), name)
		s.has(s.run(0, patient, "keeper", "ls")+s.stderr, "so 1 more may fail")

		stewards[0].Stop()
		stewards[1].Stop()
		s.run(exitUnavailable, insurer, "get", id)
		s.has(s.stderr, "HospitalAMSP did not answer; HospitalBMSP did not answer")
		s.has(s.run(0, patient, "keeper", "ls")+s.stderr, "no key can be claimed")
		stewards[0].Replace()
		s.has(s.run(0, patient, "ls")+s.stderr, "stops working if one more")

		s.has(s.run(0, patient, "revoke", id, "--to", "InsurerMSP/claims"), "InsurerMSP last claimed the key at")
		s.run(0, patient, "grant", id, "--to", name, "--until", "30d", "--direct")
		s.has(s.stderr, "that date will not end a key")
		s.has(s.run(0, patient, "show", id), "direct")
		s.has(s.run(0, patient, "erase", id, "--yes"), "UTC by "+name)
		s.run(0, testnet.Lab, "audit")
	})
}
