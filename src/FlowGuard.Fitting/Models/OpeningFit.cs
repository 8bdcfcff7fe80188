using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Fitting.Examples;

namespace FlowGuard.Fitting.Models;

/// <summary>
/// Fits the trees that score a conversation with no baseline, the laws of names, and how rare a clean host's scores are. As in
/// <see cref="ForestFit"/>, only an attack's best few moments count. The constants were chosen by the folds.
/// </summary>
internal static class OpeningFit
{
    private const int Rounds = 2, Trees = 150, BestExamples = 4;
    private const double CleanWeight = 3000, AttackWeight = 150;

    // A case's clean conversations each count for less by this power of how many it has. The lightest are sampled.
    private const double Evening = 0.7, LeastWeight = 1.0 / 30;

    // The tail of clean hosts' scores starts at this share of them.
    private const double TailShare = 0.2;

    private const string Parameters =
        "learning_rate=0.1 extra_trees=true feature_fraction=0.6 lambda_l2=2 min_sum_hessian_in_leaf=0.5"
        + " max_delta_step=2 max_bin=63";

    /// <summary>There is no model where the groups lack attacks or clean traffic.</summary>
    public static (OpeningModel? Model, NameLaws Names) Of(List<ScoredGroup> groups, int seed)
    {
        ILookup<bool, ScoredGroup> byHarm = groups.ToLookup(each => each.Group.Label == Label.Attack);
        if (byHarm.Count < 2)
            return (null, NameLaws.Even);
        List<(Inputs, bool, double)> clean = Clean([.. byHarm[false]], new Random(seed));
        Forest? forest = null;
        for (int round = 0; round < Rounds; round++)
        {
            forest = LightGbm.Train([.. Attacks([.. byHarm[true]], forest), .. clean], Trees,
                $"{Parameters} seed={seed} {ForestFit.Constraints}");
        }

        forest = new Forest(forest!.Splits, Array.ConvertAll(forest.Leaves, leaf => MathF.Round(leaf, 5)));
        NameLaws names = NameFit.Of(groups, forest);
        var use = new NameUse(names);
        RarityLine flows = LineOf(byHarm[false], (_, inputs) => forest.Score(inputs))!.Value;
        RarityLine? named = LineOf(byHarm[false], (example, inputs) => example.Facts == NameFacts.None ? null
            : forest.Score(inputs) + use.Weigh(example.Facts & ~NameFacts.Familiar, example.Service));
        return (new OpeningModel(forest, flows, named ?? flows), names);
    }

    private static List<(Inputs, bool, double)> Clean(ScoredGroup[] groups, Random random)
    {
        List<(Inputs Inputs, double Weight)> rows = [];
        foreach (IGrouping<string, ScoredGroup> ofCase in groups.GroupBy(each => each.Group.Name))
        {
            ILookup<(ScoredGroup, ulong), Inputs> conversations = ofCase
                .SelectMany(each => each.Inputs.Select((inputs, i) => (Key: (each, each.Group.Examples[i].Conversation), inputs)))
                .ToLookup(row => row.Key, row => row.inputs);
            rows.AddRange(conversations.SelectMany(
                same => same, (same, inputs) => (inputs, 1 / Math.Sqrt(same.Count()) / Math.Pow(conversations.Count, Evening))));
        }

        double scale = CleanWeight / rows.Sum(row => row.Weight);
        return
        [
            .. rows.Where(row => random.NextDouble() * LeastWeight < scale * row.Weight)
                .Select(row => (row.Inputs, false, Math.Max(LeastWeight, scale * row.Weight))),
        ];
    }

    // An attack counts once, and a family by its root.
    private static IEnumerable<(Inputs, bool, double)> Attacks(ScoredGroup[] groups, Forest? pilot)
    {
        Dictionary<string, int> members =
            groups.DistinctBy(each => each.Group.Name).CountBy(each => each.Group.Family).ToDictionary();
        List<(Inputs Inputs, double Weight)> rows =
        [
            .. from attack in groups.GroupBy(each => each.Group.Name)
               let best = attack.SelectMany(each => each.Inputs.OrderByDescending(Merit).Take(BestExamples)).ToArray()
               from inputs in best
               select (inputs, 1.0 / best.Length / Math.Sqrt(members[attack.First().Group.Family])),
        ];
        double scale = AttackWeight / rows.Sum(row => row.Weight);
        return rows.Select(row => (row.Inputs, true, scale * row.Weight));

        float Merit(Inputs inputs) => pilot?.Score(inputs) ?? (inputs.Get(Input.Connections) + inputs.Get(Input.FurtherMinutes));
    }

    // An exponential tail through the peaks of hosts' hours, in which each case has the same weight. A scale of 1, which log-odds
    // should have, counts for as much as the tail.
    private static RarityLine? LineOf(IEnumerable<ScoredGroup> clean, Func<Example, Inputs, float?> statistic)
    {
        List<(float Peak, double Weight)> peaks = [];
        foreach (IGrouping<string, ScoredGroup> ofCase in clean.GroupBy(each => each.Group.Name))
        {
            float[] own =
            [
                .. ofCase.SelectMany(each => each.Group.Examples.Zip(each.Inputs)
                    .GroupBy(row => row.First.Host, row => statistic(row.First, row.Second), (_, host) => host.Max()))
                    .OfType<float>(),
            ];
            peaks.AddRange(own.Select(peak => (peak, 1.0 / own.Length)));
        }

        if (peaks.Count == 0)
            return null;
        double total = peaks.Sum(each => each.Weight), taken = 0;
        (float Peak, double Weight)[] tail =
        [
            .. peaks.OrderByDescending(each => each.Peak)
                .TakeWhile(each => (taken += each.Weight) - each.Weight < TailShare * total),
        ];
        double weight = tail.Sum(each => each.Weight), start = tail[^1].Peak;
        double scale = (1 + (tail.Sum(each => each.Weight * (each.Peak - start)) / weight)) / 2;
        return new RarityLine((float)(Math.Log(total / weight) - (start / scale)), (float)(1 / scale));
    }
}
