using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Fitting.Examples;

namespace FlowGuard.Fitting.Models;

/// <summary>
/// Counts the traits of names in attacks and in clean traffic. They are to tell apart what flows cannot, so a conversation counts
/// for more the more its flows look like an attack. An attack counts once, and clean traffic by the root of its conversations.
/// </summary>
internal static class NameFit
{
    private const double Emphasis = 0.5;

    public static NameLaws Of(List<ScoredGroup> groups, Forest forest)
    {
        List<Conversation> all =
        [
            .. groups.SelectMany(each => each.Group.Examples.Zip(each.Inputs)
                .Where(row => row.First.Facts != NameFacts.None)
                .GroupBy(row => row.First.Conversation, row => new Conversation(each.Group, row.First, forest.Score(row.Second)))
                .Select(rows => rows.MaxBy(row => row.Score)!)),
        ];

        // No list of popular domains is at hand, so a domain is well known where another case's clean traffic has it.
        ILookup<ulong?, string> users = all.Where(each => !each.IsAttack)
            .ToLookup(each => each.Example.Name?.DomainKey, each => each.Group.Name);
        float[] attacks = new float[NameLaws.Traits], clean = new float[NameLaws.Traits];
        foreach (Conversation[] ofCase in all.GroupBy(each => (each.Group.Name, each.IsAttack)).Select(same => same.ToArray()))
        {
            double total = ofCase.Sum(each => each.Weight) / (ofCase[0].IsAttack ? 1 : Math.Sqrt(ofCase.Length));
            foreach (Conversation each in ofCase)
            {
                bool isWellKnown = each.Example.Name is { } name && users[name.DomainKey].Any(user => user != each.Group.Name);
                NameFacts facts = (each.Example.Facts & ~NameFacts.Familiar) | (isWellKnown ? NameFacts.Popular : 0);
                foreach (NameTrait trait in NameLaws.TraitsOf(facts, each.Example.Service, new NameTrait[NameLaws.MostAnswers]))
                    (each.IsAttack ? attacks : clean)[(int)trait] += (float)(each.Weight / total);
            }
        }

        return attacks.Sum() > 0 && clean.Sum() > 0
            ? new NameLaws(NameLaws.Shares(attacks), NameLaws.Shares(clean))
            : NameLaws.Even;
    }

    private sealed record Conversation(ExampleGroup Group, Example Example, float Score)
    {
        public bool IsAttack => Group.Label == Label.Attack;

        public double Weight => Math.Exp(Emphasis * Score);
    }
}
