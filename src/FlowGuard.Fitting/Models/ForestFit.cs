using FlowGuard.Detection.Baseline;
using FlowGuard.Fitting.Examples;

namespace FlowGuard.Fitting.Models;

/// <summary>A group, with the complete inputs of each of its examples.</summary>
internal sealed record ScoredGroup(ExampleGroup Group, Inputs[] Inputs);

/// <summary>
/// Fits the trees that join the tests' statistics with a conversation's context. Most moments of an attack look harmless, so
/// only its best few count as one, and which those are is found over a few rounds. The constants were chosen by the folds.
/// </summary>
internal sealed class ForestFit(List<ScoredGroup> groups, int seed)
{
    private const int Rounds = 2, Bags = 7, TreesPerBag = 140, BestExamples = 16;

    // The weight of all attacks, of all harmless programs and of all moved habits, against that of the clean traffic.
    private const double AttackWeight = 0.005, HarmlessWeight = 0.07, MovedWeight = 0.004;

    // A few hours of traffic weigh this much too, or their attacks would not outweigh the regularisation.
    private const double LeastWeight = 30_000;

    // Some attacks cannot be told from clean traffic by flows. This share, those that score lowest, counts for a tenth.
    private const double HopelessShare = 0.35, HopelessWeight = 0.1;

    // All of the clean examples that score highest are kept, and a sample of the rest.
    private const double HardShare = 0.07, FirstSample = 0.25, EasySample = 0.08;

    private const string Parameters =
        "learning_rate=0.15 extra_trees=true feature_fraction=0.6 lambda_l2=2 min_sum_hessian_in_leaf=0.5"
        + " max_delta_step=2 max_bin=63 monotone_constraints_method=advanced";

    private readonly Random _random = new(seed);

    /// <summary>LightGBM's parameter for <see cref="DirectionOf"/>.</summary>
    public static string Constraints => $"monotone_constraints={string.Join(',', Enum.GetValues<Input>().Select(DirectionOf))}";

    /// <summary>
    /// 1 for an input with which the score may only rise, -1 where it may only fall, and 0 for what is no sign of harm.
    /// </summary>
    public static int DirectionOf(Input input) => input switch
    {
        Input.IsInternal or Input.IsInbound or Input.IsTcp or Input.Seconds => 0,
        Input.BurstShare or Input.AccompaniedShare or Input.GapSpread or Input.OtherClients or Input.ServiceShare
            or Input.ContactRate => -1,
        _ => 1,
    };

    /// <summary>The mean of several sets of trees, each of which weighs the families of attacks differently.</summary>
    public Forest Fit()
    {
        double total = Math.Max(LeastWeight, Of(Label.Clean).Sum(each => each.Inputs.Length));
        List<(Inputs Inputs, bool, double Weight)> clean = Weighed(Label.Clean, evening: 0.1, total);
        List<(Inputs, bool, double)> harmless =
        [
            .. Weighed(Label.Harmless, evening: 0.5, HarmlessWeight * total),
            .. Weighed(Label.Moved, evening: 1, MovedWeight * total),
        ];
        double[] kept = [.. clean.Select(_ => FirstSample)];
        Forest? pilot = null;
        for (int round = 0; round < Rounds; round++)
        {
            pilot = Train(Attacks(pilot, _ => 1));
            float[] scores = [.. clean.Select(row => pilot.Score(row.Inputs))];
            float hard = Quantile(scores, 1 - HardShare);
            kept = [.. scores.Select(score => score > hard ? 1 : EasySample)];
        }

        List<Forest> bags = [];
        while (bags.Count < Bags)
        {
            Dictionary<string, double> weights = Of(Label.Attack).Select(each => each.Group.Family).Distinct()
                .ToDictionary(family => family, _ => -Math.Log(1 - _random.NextDouble()));
            bags.Add(Train(Attacks(pilot, family => weights[family])));
        }

        return new Forest(
            [.. bags.SelectMany(bag => bag.Splits)],
            [.. bags.SelectMany(bag => bag.Leaves).Select(leaf => MathF.Round(leaf / Bags, 5))],
            Bags);

        Forest Train(List<(Inputs Inputs, bool, double Weight)> attacks) => LightGbm.Train(
            [
                .. Scaled(attacks, AttackWeight * total),
                .. clean.Select((row, i) =>
                    (row.Inputs, false, Weight: _random.NextDouble() < kept[i] ? row.Weight / kept[i] : 0))
                    .Where(row => row.Weight > 0),
                .. harmless,
            ],
            TreesPerBag,
            $"{Parameters} seed={_random.Next()} {Constraints}");
    }

    private static float Quantile(IEnumerable<float> values, double share) =>
        values.Order().ToArray() is var sorted ? sorted[(int)(share * sorted.Length)] : 0;

    private static List<(Inputs, bool, double)> Scaled(List<(Inputs Inputs, bool IsAttack, double Weight)> rows, double total)
    {
        double sum = rows.Sum(row => row.Weight);
        return rows.ConvertAll(row => (row.Inputs, row.IsAttack, row.Weight * total / sum));
    }

    private IEnumerable<ScoredGroup> Of(Label label) => groups.Where(each => each.Group.Label == label);

    // A conversation counts by the root of its examples, and for less by a power of how many its network or program has.
    private List<(Inputs, bool, double)> Weighed(Label label, double evening, double total)
    {
        List<(Inputs, bool, double)> rows = [];
        foreach ((ExampleGroup group, Inputs[] inputs) in Of(label))
        {
            Dictionary<ulong, int> counts = group.Examples.CountBy(example => example.Conversation).ToDictionary();
            rows.AddRange(group.Examples.Select(
                (example, i) =>
                    (inputs[i], false, 1 / Math.Sqrt(counts[example.Conversation]) / Math.Pow(counts.Count, evening))));
        }

        return Scaled(rows, total);
    }

    // Before there are trees, an attack's best examples are its longest. An attack counts once, and a family by its root.
    private List<(Inputs, bool, double)> Attacks(Forest? pilot, Func<string, double> weightOf)
    {
        List<(ExampleGroup Group, Inputs[] Best)> attacks =
            [.. Of(Label.Attack).Select(each => (each.Group, each.Inputs.OrderByDescending(Merit).Take(BestExamples).ToArray()))];
        Dictionary<string, int> examples = attacks
            .AggregateBy(attack => attack.Group.Name, 0, (sum, attack) => sum + attack.Best.Length).ToDictionary();
        Dictionary<string, int> members =
            attacks.DistinctBy(attack => attack.Group.Name).CountBy(attack => attack.Group.Family).ToDictionary();
        float hopeless = pilot is null ? float.MinValue
            : Quantile(attacks.Select(attack => Merit(attack.Best[0])), HopelessShare);
        return
        [
            .. from attack in attacks
               let weight = weightOf(attack.Group.Family) * (attack.Group.Weight
                   ?? (Merit(attack.Best[0]) < hopeless ? HopelessWeight : 1))
                   / examples[attack.Group.Name] / Math.Sqrt(members[attack.Group.Family])
               from inputs in attack.Best
               select (inputs, true, weight),
        ];

        float Merit(Inputs inputs) => pilot?.Score(inputs) ?? (inputs.Get(Input.Connections) + inputs.Get(Input.FurtherMinutes));
    }
}
