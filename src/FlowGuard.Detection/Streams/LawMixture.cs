using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using FlowGuard.Statistics.BayesianHmm;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Streams;

/// <summary>Laws with weights, laid out so that a symbol's probabilities under all of them lie side by side.</summary>
internal sealed class LawMixture
{
    private readonly float[] _weights, _types, _patterns;

    public LawMixture(IReadOnlyList<StreamLaw> laws, IReadOnlyList<double> weights)
    {
        Laws = laws;
        _weights = new float[(laws.Count + LawFilter.Lanes - 1) / LawFilter.Lanes * LawFilter.Lanes];
        double total = weights.Sum();
        for (int i = 0; i < laws.Count; i++)
            _weights[i] = (float)(weights[i] / total);
        _types = Tabulate(law => law.Types, ShapeAlphabet.Size);
        _patterns = Tabulate(law => law.Patterns, Symbol.Patterns);
    }

    /// <summary>One law, under which every symbol is as likely as any other.</summary>
    public static LawMixture Even { get; } = new(
        [new(Law.WithPrior(new TransitionCounts(ShapeAlphabet.Size)), Law.WithPrior(new TransitionCounts(Symbol.Patterns)))],
            [1]);

    public IReadOnlyList<StreamLaw> Laws { get; }

    /// <summary>They add up to one, and are padded for <see cref="LawFilter"/>.</summary>
    public ReadOnlySpan<float> Weights => _weights;

    /// <summary>Gives the probability of a symbol of a window under each law.</summary>
    public void Predict(in SymbolWindow window, int index, ShapeAlphabet alphabet, Span<float> probabilities)
    {
        // A stream's first symbol has no rhythm, and the second follows none.
        int ordinal = window.Added <= SymbolWindow.Capacity ? index : index + 2;
        int type = index == 0 ? ShapeAlphabet.Size : alphabet.TypeOf(window[index - 1].Shape);
        int pattern = index == 0 || ordinal == 1 ? Symbol.Patterns : window[index - 1].Pattern;
        ReadOnlySpan<Vector128<float>> types = Row(_types, (type * ShapeAlphabet.Size) + alphabet.TypeOf(window[index].Shape));
        ReadOnlySpan<Vector128<float>> patterns = Row(_patterns, (pattern * Symbol.Patterns) + window[index].Pattern);
        Span<Vector128<float>> products = MemoryMarshal.Cast<float, Vector128<float>>(probabilities);
        for (int i = 0; i < types.Length; i++)
            products[i] = ordinal == 0 ? types[i] : types[i] * patterns[i];
    }

    private ReadOnlySpan<Vector128<float>> Row(float[] table, int cell) =>
        MemoryMarshal.Cast<float, Vector128<float>>(table.AsSpan(cell * _weights.Length, _weights.Length));

    // The transitions, and after them the shares, for a symbol that follows none.
    private float[] Tabulate(Func<StreamLaw, Law> chainOf, int symbols)
    {
        float[] table = new float[(symbols + 1) * symbols * _weights.Length];
        for (int law = 0; law < Laws.Count; law++)
        {
            Law chain = chainOf(Laws[law]);
            for (int cell = 0; cell < symbols * symbols; cell++)
                table[(cell * _weights.Length) + law] = (float)chain.Transitions[cell];
            for (int symbol = 0; symbol < symbols; symbol++)
                table[(((symbols * symbols) + symbol) * _weights.Length) + law] = (float)chain.Shares[symbol];
        }

        return table;
    }
}
