package contract

import (
	"github.com/maskledger/maskledger/chaincode/internal/consent"
	"github.com/maskledger/maskledger/chaincode/internal/rotation"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/functions"
)

func (c *chaincode) allRoutes() []route {
	beats := rotation.NewBeats()
	return []route{
		// These involve more than one package.
		answer0(functions.Setup, setUp),
		answer0(functions.GetLedger, getLedger),
		answer0(functions.GetStatus, getStatus),
		answer3(functions.Agree, c.agree),
		answer1(functions.Erase, erase),
		act1(functions.EraseAll, eraseAll),
		answer1(functions.CommitRevocation, commitRevocation),
		act1(functions.RemoveKeeper, removeKeeper),
		answer1(functions.GetMissing, getMissing),

		act0(functions.AskWay, state.AskWay),
		act1(functions.Tick, state.Tick),
		answer0(functions.GetTick, state.GetTick),
		answer0(functions.GetKeepers, (*state.Tx).Keepers),

		act4(functions.Publish, storage.Publish),
		act1(functions.Reserve, storage.Reserve),
		answer1(functions.GetRecord, storage.GetRecord),
		answer1(functions.GetInline, storage.GetInline),
		answer1(functions.FindRecords, storage.FindRecords),
		answer1(functions.GetRecordIDs, storage.GetRecordIDs),
		answer1(functions.Lookup, storage.Lookup),
		answer1(functions.GetOutcomes, storage.GetOutcomes),
		answer1(functions.BlobsInUse, storage.BlobsInUse),
		answer1(functions.GetKeys, storage.GetKeys),
		answer3(functions.GetShards, storage.GetShards),
		answer4(functions.GetKeyPages, storage.GetKeyPages),
		answer0(functions.GetMissingShards, storage.GetMissingShards),
		answer2(functions.Link, storage.Link),
		answer2(functions.GetUnlinked, storage.GetUnlinked),
		answer0(functions.GetHead, storage.GetHead),
		answer1(functions.GetBlock, storage.GetBlock),
		answer2(functions.GetBlocks, storage.GetBlocks),
		answer0(functions.Checkpoint, storage.Checkpoint),
		answer2(functions.VerifyControlShards, storage.VerifyControlShards),

		act1(functions.CreatePool, rotation.CreatePool),
		act2(functions.TunePool, rotation.TunePool),
		answer1(functions.GetPool, rotation.GetPool),
		answer1(functions.GetPoolAlone, rotation.GetPoolAlone),
		answer0(functions.GetPools, rotation.GetPools),
		answer3(functions.GetEpochs, rotation.GetEpochs),
		act1(functions.AddKeeper, rotation.AddKeeper),
		act1(functions.Beat, beats.Beat),
		answer0(functions.GetBeats, beats.GetBeats),
		answer3(functions.BeginRotation, rotation.BeginRotation),
		act4(functions.PrepareShards, rotation.PrepareShards),
		act4(functions.PrepareKeys, rotation.PrepareKeys),
		act2(functions.FinishRotation, rotation.FinishRotation),
		act2(functions.AbortRotation, rotation.AbortRotation),
		answer2(functions.CommitRotation, rotation.CommitRotation),
		act1(functions.Sweep, rotation.Sweep),

		act1(functions.Consent, consent.Consent),
		answer1(functions.GetViews, consent.GetViews),
		answer1(functions.GetStamps, consent.GetStamps),
		answer2(functions.GetBasis, consent.GetBasis),
		answer2(functions.GetHistory, consent.GetHistory),
		act1(functions.RegisterProvider, consent.RegisterProvider),
		answer1(functions.GetProvider, consent.GetProvider),
		answer1(functions.GetProviders, consent.GetProviders),
		act1(functions.Request, consent.Request),
		act1(functions.Withdraw, consent.Withdraw),
		act1(functions.ReportRead, consent.ReportRead),
		answer1(functions.GetInbox, consent.GetInbox),
		answer2(functions.GetInboxOf, consent.GetInboxOf),
		answer0(functions.GetInboxMarks, consent.GetInboxMarks),
		answer1(functions.GetGrant, consent.GetGrant),
		answer1(functions.GetGrants, consent.GetGrants),
		act1(functions.CreateTeam, consent.CreateTeam),
		act3(functions.AddMember, consent.AddMember),
		act2(functions.RemoveMember, consent.RemoveMember),
		answer1(functions.GetTeam, consent.GetTeam),
		answer1(functions.GetTeams, consent.GetTeams),
		answer0(functions.GetMemberships, consent.GetMemberships),
		act1(functions.RegisterSteward, consent.RegisterSteward),
		answer0(functions.GetStewards, consent.GetStewards),
		act1(functions.Claim, consent.Claim),
		answer1(functions.GetClaims, consent.GetClaims),
		answer1(functions.GetTask, consent.GetTask),
		act2(functions.Answer, consent.Answer),
		answer1(functions.GetAnswers, consent.GetAnswers),
		act1(functions.DropClaims, consent.DropClaims),
	}
}
