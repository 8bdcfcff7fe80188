using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Streams;
using FlowGuard.Fitting.Cases;
using FlowGuard.Fitting.Examples;
using FlowGuard.Fitting.Models;
using FlowGuard.Flows;

namespace FlowGuard.Fitting;

/// <summary>Records a corpus once, and fits libraries to all or most of it.</summary>
internal sealed class LibraryFit
{
    // The false alarms that each statistic may have, as a multiple of what its rate alone would give it. The folds' score chose
    // them. What fits no law is far more often harmless than what fits an attack's, and the counts find most inbound attacks.
    private const double DivergenceFactor = 0.02;
    private static readonly double[] OutboundInternalInbound = [1.9, 5.4, 0.2];

    private readonly LawSets _laws;
    private readonly List<ExampleGroup> _openings;
    private readonly int _seed;

    public LibraryFit(Corpus corpus, int seed)
    {
        var alphabetOnly = new Library
        {
            Alphabet = AlphabetFit.Of(corpus.Networks, seed),
            Clean = LawMixture.Even,
            Attacks = LawMixture.Even,
            Forest = new Forest([], []),
            Typical = default,
            Joined = [],
            Divergence = default,
            Credits = corpus.Credits,
        };
        var recorder = new Recorder(alphabetOnly);
        Groups = new Recording(corpus, recorder).Record(seed);
        _openings = new OpeningRecording(corpus, recorder).Record(seed);
        _laws = new LawSets(Groups, alphabetOnly, seed);
        _seed = seed;
    }

    public List<ExampleGroup> Groups { get; }

    /// <param name="fold">The fold to leave out, if any.</param>
    /// <param name="without">Inputs that the trees may not use.</param>
    /// <exception cref="InputException">No attack, or no clean traffic, is left.</exception>
    public Library Fit(int? fold, IReadOnlyCollection<Input> without)
    {
        List<ExampleGroup> used = Groups.FindAll(group => !group.IsIn(fold));
        foreach ((Label label, string lacking) in new[] { (Label.Attack, "attack"), (Label.Clean, "clean traffic") })
        {
            if (!used.Exists(group => group.Label == label))
                throw new InputException(
                    $"{(fold is null ? "the cases have" : $"without fold {fold} there is")} no {lacking} to fit on");
        }

        List<ScoredGroup> groups = Scored(Groups, fold), openings = Scored(_openings, fold);
        RarityLine divergence =
            RarityFit.Of(groups, inputs => inputs.Get(Input.Divergence) is > 1 and var value ? MathF.Log(value) : null)
                .Times(DivergenceFactor);
        foreach (ScoredGroup group in groups.Concat(openings))
        {
            foreach (ref Inputs inputs in group.Inputs.AsSpan())
            {
                foreach (Input input in without)
                    inputs.At(input) = 0;
            }
        }

        Forest forest = new ForestFit(groups, _seed).Fit();
        RarityLine joined = RarityFit.Of(groups, inputs => forest.Score(inputs));
        (OpeningModel? opening, NameLaws names) = OpeningFit.Of(openings, _seed);
        return _laws.Without(fold) with
        {
            Opening = opening,
            Names = names,
            Forest = forest,
            Typical = Medians([.. groups.Where(each => each.Group.Label == Label.Clean).SelectMany(each => each.Inputs)]),
            Joined = Array.ConvertAll(OutboundInternalInbound, joined.Times),
            Divergence = divergence,
        };
    }

    private List<ScoredGroup> Scored(List<ExampleGroup> groups, int? fold) =>
        [.. groups.Where(group => !group.IsIn(fold)).Select(group => new ScoredGroup(group, _laws.InputsOf(group, fold)))];

    private static Inputs Medians(Inputs[] rows)
    {
        Inputs medians = default;
        foreach (Input input in Enum.GetValues<Input>())
            medians.At(input) = rows.Select(row => row.Get(input)).Order().ElementAt(rows.Length / 2);

        // Most scored conversations are new and their client's alone, but those that are not scored are neither.
        medians.At(Input.IsNew) = medians.At(Input.NetworkNovelty) = 0;
        medians.At(Input.OtherClients) = 1;
        return medians;
    }
}
